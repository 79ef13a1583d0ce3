// The share of imported cases that is detected: by tier of surveillance
// capacity (Niehus et al. 2020), or by location, partly pooled.
functions {
  #include functions/counts.stan
  #include functions/uncertain.stan
  
  #include functions/travel.stan
  
  #include functions/branching.stan
}
data {
  int<lower=2> L; // locations
  int<lower=1> K; // pools: the tiers, or one for all
  array[L] int<lower=1, upper=K + 1> pool; // K + 1 marks the reference
  array[L] int<lower=0> cases;
  vector<lower=0>[L] passengers; // a day, from the source
  int<lower=1> R; // groups to report: any tiers, then all but the reference
  matrix<lower=0>[R, L] travel_share; // each location's, of each group's
  
  // Locations with a detection of their own: none, or all but the reference.
  int<lower=0, upper=L - 1> J;
  array[J] int<lower=1, upper=L> located;
  int<lower=0, upper=1> scored; // it follows the capacity score
  vector[scored * J] score; // standardised
  
  vector<lower=0>[2] theta_prior; // beta
  vector[2] log_beta_prior; // normal
  real<lower=0> location_sd_prior; // half-normal
  vector[2] score_effect_prior; // normal
  real<lower=0> dispersion_prior; // half-normal
  vector[4] reference_detection; // an uncertain input; 1 in the paper
  int<lower=0, upper=1> overdispersed;
  int<lower=0, upper=1> prior_only;
  int<lower=0, upper=1> detail; // also predict each location
  
  // Onward spread from a missed case: uncertain inputs.
  int<lower=0, upper=1> spreads;
  vector[4] reproduction_number;
  vector[4] offspring_dispersion;
  
  // Visitors: rows of doubling time, detectable days and days of stay.
  int<lower=0> V;
  matrix<lower=0>[V, 3] visits;
  int<lower=0> G;
  matrix<lower=0>[G, 3] heat_map;
  real<lower=0> epidemic_age;
}
transformed data {
  int by_location = J > 0;
  vector[K + 1] pool_cases = rep_vector(0, K + 1);
  vector[K + 1] pool_passengers = rep_vector(0, K + 1);
  for (i in 1 : L) {
    pool_cases[pool[i]] += cases[i];
    pool_passengers[pool[i]] += passengers[i];
  }
  // A location without passengers has no cases, and tells us nothing.
  vector[L] exposure = fmax(passengers, 1e-12);
  // Where each location's detection stands in [pools, reference, own ones].
  array[L] int source = pool;
  for (j in 1 : J) {
    source[located[j]] = K + 1 + j;
  }
  // Centres log_total on the data, so that any size of table starts well.
  real centre = log(sum(cases) + 0.5);
  // The counts that pin a location's own detection, to guide the sampler.
  vector[J] pinning = to_vector(cases[located])
                      * (!prior_only && !overdispersed);
  vector[V] exact = visitor_ratios(visits, epidemic_age);
  vector[V] approximate = visitor_ratios(visits, positive_infinity());
  vector[G] mapped = visitor_ratios(heat_map, epidemic_age);
}
parameters {
  real<offset=centre> log_total;
  vector<lower=0, upper=1>[K] theta; // relative to the reference
  vector<lower=0>[by_location] location_sd; // around the pool, in log odds
  vector[scored] score_effect; // log odds per standard deviation of the score
  vector[J] location_z;
  vector<lower=0>[overdispersed] dispersion; // 1 / sqrt(phi)
}
transformed parameters {
  real log_beta = log_cases_per_passenger(log_total, theta,
                    pool_passengers[K + 1], pool_passengers[1 : K]);
  vector[J] own_theta;
  real own_log_prior = 0;
  if (by_location) {
    // The log odds of each location's detection are normal around its pool's.
    vector[J] typical = logit(theta)[pool[located]];
    if (scored) {
      typical += score_effect[1] * score;
    }
    matrix[J, 2] guide = deviation_guide(typical, location_sd[1], pinning,
                                         exp(log_beta) * exposure[located]);
    vector[J] deviation = col(guide, 1) + col(guide, 2) .* location_z;
    own_theta = inv_logit(typical + location_sd[1] * deviation);
    own_log_prior = std_normal_lpdf(deviation) + sum(log(col(guide, 2)));
  }
}
model {
  target += normal_lupdf(log_beta | log_beta_prior[1], log_beta_prior[2]);
  theta ~ beta(theta_prior[1], theta_prior[2]);
  location_sd ~ normal(0, location_sd_prior);
  score_effect ~ normal(score_effect_prior[1], score_effect_prior[2]);
  target += own_log_prior;
  dispersion ~ normal(0, dispersion_prior);
  if (!prior_only) {
    if (overdispersed || by_location) {
      vector[L] rate = exp(log_beta) * exposure
                       .* append_row(append_row(theta, 1), own_theta)[source];
      if (overdispersed) {
        cases ~ neg_binomial_2(rate, inv_square(dispersion[1]));
      } else {
        cases ~ poisson(rate);
      }
    } else {
      target += tier_log_likelihood(log_total, log_beta, theta,
                  pool_cases[K + 1], pool_cases[1 : K]);
    }
  }
}
generated quantities {
  vector[R] detection;
  real case_multiplier; // "multiplier" is a reserved word
  real undetected_per_detected;
  real cases_per_daily_passenger;
  vector[detail * by_location * L] location_detection;
  vector[detail * (L + 1)] expected_cases; // each location, then all
  vector[detail * (L + 1)] missed_cases;
  // The chance that a missed case has started a chain that will not die out.
  vector[detail * spreads * L] unseen_spread;
  vector[detail * spreads] unseen_spread_anywhere;
  vector[detail * L] replicated_cases;
  vector[detail * L] log_likelihood;
  vector[detail * V] visitor_ratio;
  vector[detail * V] visitor_ratio_approximate;
  vector[detail * G] visitor_heat_map;
  {
    // The data compare locations and cannot tell what the reference misses.
    real sensitivity = uncertain_rng(reference_detection);
    vector[L] found = sensitivity
                      * append_row(append_row(theta, 1), own_theta)[source];
    detection = travel_share * found;
    case_multiplier = 1 / detection[R];
    undetected_per_detected = case_multiplier - 1;
    cases_per_daily_passenger = exp(log_beta) / sensitivity;
    
    if (detail) {
      vector[L] arriving = cases_per_daily_passenger * passengers;
      vector[L] seen = arriving .* found;
      vector[L] unseen = arriving .* (1 - found);
      vector[L] missed;
      log_likelihood = poisson_log_likelihoods(to_vector(cases), seen);
      for (i in 1 : L) {
        // With extra variation a location has its own level of imports: new
        // in a replicate, and learnt from its count for the cases it missed.
        real fresh = 1;
        if (overdispersed) {
          real phi = inv_square(dispersion[1]);
          log_likelihood[i] = neg_binomial_2_lpmf(cases[i] |
                                fmax(seen[i], 1e-12), phi);
          fresh = gamma_rng(phi, phi);
          unseen[i] *= prior_only ? fresh
                       : gamma_rng(phi + cases[i], phi + seen[i]);
        }
        replicated_cases[i] = poisson_count_rng(fresh * seen[i]);
        missed[i] = poisson_count_rng(unseen[i]);
      }
      expected_cases = append_row(arriving, sum(arriving));
      missed_cases = append_row(missed, sum(missed));
      if (by_location) {
        location_detection = found;
      }
      if (spreads) {
        // Each missed case takes off by itself, so lasting chains are Poisson too.
        vector[L] chains = unseen
                           * lasting_chance(
                                            uncertain_rng(
                                                          reproduction_number),
                                            uncertain_rng(
                                                          offspring_dispersion));
        unseen_spread = -expm1(-chains);
        unseen_spread_anywhere[1] = -expm1(-sum(chains));
      }
      visitor_ratio = exact;
      visitor_ratio_approximate = approximate;
      visitor_heat_map = mapped;
    }
  }
}

