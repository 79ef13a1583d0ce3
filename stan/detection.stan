// The share of imported cases that each tier of surveillance capacity detects
// (Niehus et al. 2020).
functions {
  #include functions/counts.stan
  #include functions/uncertain.stan
  
  #include functions/travel.stan
}
data {
  int<lower=2> L; // locations
  int<lower=1> K; // tiers
  array[L] int<lower=1, upper=K + 1> tier; // K + 1 marks the reference
  array[L] int<lower=0> cases;
  vector<lower=0>[L] passengers; // a day, from the source
  
  vector<lower=0>[2] theta_prior; // beta
  vector[2] log_beta_prior; // normal
  real<lower=0> dispersion_prior; // half-normal
  vector[4] reference_detection; // an uncertain input; 1 in the paper
  int<lower=0, upper=1> overdispersed;
  int<lower=0, upper=1> prior_only;
  int<lower=0, upper=1> detail; // also predict each location
  
  // Visitors: rows of doubling time, detectable days and days of stay.
  int<lower=0> V;
  matrix<lower=0>[V, 3] visits;
  int<lower=0> G;
  matrix<lower=0>[G, 3] heat_map;
  real<lower=0> epidemic_age;
}
transformed data {
  vector[K + 1] tier_cases = rep_vector(0, K + 1);
  vector[K + 1] tier_passengers = rep_vector(0, K + 1);
  for (i in 1 : L) {
    tier_cases[tier[i]] += cases[i];
    tier_passengers[tier[i]] += passengers[i];
  }
  // A location without passengers has no cases, and tells us nothing.
  vector[L] exposure = fmax(passengers, 1e-12);
  // Centres log_total on the data, so that any size of table starts well.
  real centre = log(sum(cases) + 0.5);
  vector[V] exact = visitor_ratios(visits, epidemic_age);
  vector[V] approximate = visitor_ratios(visits, positive_infinity());
  vector[G] mapped = visitor_ratios(heat_map, epidemic_age);
}
parameters {
  real<offset=centre> log_total;
  vector<lower=0, upper=1>[K] theta; // relative to the reference
  vector<lower=0>[overdispersed] dispersion; // 1 / sqrt(phi)
}
transformed parameters {
  real log_beta = log_cases_per_passenger(log_total, theta,
                    tier_passengers[K + 1], tier_passengers[1 : K]);
}
model {
  target += normal_lupdf(log_beta | log_beta_prior[1], log_beta_prior[2]);
  theta ~ beta(theta_prior[1], theta_prior[2]);
  dispersion ~ normal(0, dispersion_prior);
  if (!prior_only) {
    if (overdispersed) {
      cases ~ neg_binomial_2(
                             exp(log_beta) * exposure
                             .* append_row(theta, 1)[tier],
                             inv_square(dispersion[1]));
    } else {
      target += tier_log_likelihood(log_total, log_beta, theta,
                  tier_cases[K + 1], tier_cases[1 : K]);
    }
  }
}
generated quantities {
  vector[K + 1] detection; // each tier, then all of them
  real case_multiplier; // "multiplier" is a reserved word
  real undetected_per_detected;
  real cases_per_daily_passenger;
  vector[detail * (L + 1)] expected_cases; // each location, then all
  vector[detail * (L + 1)] missed_cases;
  vector[detail * L] replicated_cases;
  vector[detail * L] log_likelihood;
  vector[detail * V] visitor_ratio;
  vector[detail * V] visitor_ratio_approximate;
  vector[detail * G] visitor_heat_map;
  {
    // The data compare locations and cannot tell what the reference misses.
    real sensitivity = uncertain_rng(reference_detection);
    detection = sensitivity
                * append_row(theta,
                             global_detection(theta, tier_passengers[1 : K]));
    case_multiplier = 1 / detection[K + 1];
    undetected_per_detected = case_multiplier - 1;
    cases_per_daily_passenger = exp(log_beta) / sensitivity;
    
    if (detail) {
      vector[L] arriving = cases_per_daily_passenger * passengers;
      vector[L] found = sensitivity * append_row(theta, 1)[tier];
      vector[L] missed;
      log_likelihood = poisson_log_likelihoods(to_vector(cases),
                         arriving .* found);
      for (i in 1 : L) {
        // With extra variation a location has its own level of imports: new
        // in a replicate, and learnt from its count for the cases it missed.
        real fresh = 1;
        real own = 1;
        if (overdispersed) {
          real phi = inv_square(dispersion[1]);
          log_likelihood[i] = neg_binomial_2_lpmf(cases[i] |
                                cases_per_daily_passenger * exposure[i]
                                * found[i], phi);
          fresh = gamma_rng(phi, phi);
          own = prior_only ? fresh
                : gamma_rng(phi + cases[i], phi + arriving[i] * found[i]);
        }
        replicated_cases[i] = poisson_count_rng(
                                fresh * arriving[i] * found[i]);
        missed[i] = poisson_count_rng(own * arriving[i] * (1 - found[i]));
      }
      expected_cases = append_row(arriving, sum(arriving));
      missed_cases = append_row(missed, sum(missed));
      visitor_ratio = exact;
      visitor_ratio_approximate = approximate;
      visitor_heat_map = mapped;
    }
  }
}

