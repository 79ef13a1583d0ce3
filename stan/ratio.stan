// Hidden cases of a target pathogen, from its ratio among swabs to a reference
// pathogen that surveillance already counts (Du et al. 2020, three papers).
functions {
  #include functions/uncertain.stan
  
  #include functions/backcast.stan
}
data {
  int<lower=1> G; // swab age groups
  array[G] int<lower=0> tested;
  array[G] int<lower=0> target_positive;
  array[G] int<lower=0> reference_positive;
  vector<lower=0>[2] target_prior; // beta
  vector<lower=0>[2] reference_prior; // beta
  
  // Sensitivity and specificity for the target, then for the reference. Each
  // is an index into [the four fixed values, then the E estimated ones].
  int<lower=0, upper=4> E;
  vector<lower=0, upper=1>[4] fixed_accuracy;
  array[4] int<lower=1, upper=4 + E> accuracy_index;
  vector<lower=0>[E] accuracy_a; // beta
  vector<lower=0>[E] accuracy_b;
  int<lower=0, upper=1> correct_surveillance; // it uses the same reference test
  
  int<lower=1> B; // age bands, each inside one swab group
  array[B] int<lower=1, upper=G> swab_group;
  int<lower=1> A; // areas; they share one risk, so without detail they are pooled
  array[B, A] int<lower=0> people; // whom each band's risk applies to
  
  // Outpatient proxy: one row for each week and band.
  int<lower=0> W;
  matrix<lower=0>[B, W] week_weight; // the share of the week inside the window
  vector<lower=0>[W] illness; // share of visits, or consultations per person
  vector<lower=0>[W] visits; // behind that share; 0 takes it as exact
  int<lower=0> P; // measurements of positivity, which bands may share
  array[W] int<lower=1, upper=P> measurement;
  vector<lower=0, upper=1>[P] positivity;
  vector<lower=0>[P] specimens; // behind it; 0 takes it as exact
  vector[4] visits_per_person_week; // an uncertain input
  
  // Admissions proxy, when W is 0: lowest, likeliest and highest risk.
  matrix<lower=0>[B, 3] admission_risk;
  
  vector[4] asymptomatic_share; // an uncertain input
  int<lower=1> window_days;
  int<lower=0> D;
  array[D] vector[4] doubling_times; // uncertain inputs
  int<lower=1> last_day; // day 1 opens the window
  int<upper=1> first_day; // of the daily curve
  int<lower=0, upper=1> early_chance;
  vector[4] reproduction_number; // an uncertain input, for early_chance
  
  int<lower=0, upper=1> prior_only;
  int<lower=0, upper=1> detail; // also predict each area and day
}
transformed data {
  int days = last_day - first_day + 1;
  vector[days + 1] day = linspaced_vector(days + 1, first_day - 1, last_day);
}
parameters {
  vector<lower=0, upper=1>[G] target_rate; // true shares of the swabbed
  vector<lower=0, upper=1>[G] reference_rate;
  vector<lower=0, upper=1>[E] estimated_accuracy;
}
transformed parameters {
  vector[4] accuracy = append_row(fixed_accuracy, estimated_accuracy)[accuracy_index];
  // The shares that test positive: true positives and false ones.
  vector[G] target_seen = accuracy[1] * target_rate
                          + (1 - accuracy[2]) * (1 - target_rate);
  vector[G] reference_seen = accuracy[3] * reference_rate
                             + (1 - accuracy[4]) * (1 - reference_rate);
}
model {
  target_rate ~ beta(target_prior[1], target_prior[2]);
  reference_rate ~ beta(reference_prior[1], reference_prior[2]);
  estimated_accuracy ~ beta(accuracy_a, accuracy_b);
  if (!prior_only) {
    target_positive ~ binomial(tested, target_seen);
    reference_positive ~ binomial(tested, reference_seen);
  }
}
generated quantities {
  // One draw of the ratio serves every area, week and band of its group.
  vector[G] ratio = target_rate ./ reference_rate;
  real visit_rate = uncertain_rng(visits_per_person_week);
  vector[B] proxy; // the reference's risk over the window, as surveillance saw it
  vector[2] out_of_range; // whether any risk was above 1, or below 0
  vector[B + 1] cases; // each band, then all
  real total_cases;
  real infections;
  vector[D] doubling_time;
  vector[D] origin_lead_days;
  vector[D] cumulative_cases;
  vector[detail * A] area_cases = rep_vector(0, detail * A);
  matrix[detail * D, days] daily_cases;
  matrix[detail * D, days] daily_cumulative;
  array[detail * 2, G] int replicated_positive; // target, reference
  vector[detail * 2 * G] log_likelihood; // in the same order
  {
    vector[B] reference_risk;
    if (W > 0) {
      vector[W] ill = illness;
      vector[P] positive = positivity;
      // Sampling error: Jeffreys' posterior for each share.
      for (w in 1 : W) {
        if (visits[w] > 0) {
          ill[w] = beta_rng(illness[w] * visits[w] + 0.5,
                            (1 - illness[w]) * visits[w] + 0.5);
        }
      }
      for (p in 1 : P) {
        if (specimens[p] > 0) {
          positive[p] = beta_rng(positivity[p] * specimens[p] + 0.5,
                                 (1 - positivity[p]) * specimens[p] + 0.5);
        }
      }
      proxy = week_weight * (ill .* positive[measurement]);
      reference_risk = visit_rate * proxy;
      if (correct_surveillance) {
        // Rogan and Gladen's correction, so that both sides of the ratio are true rates.
        reference_risk = visit_rate
                         * (proxy - (1 - accuracy[4]) * (week_weight * ill))
                         / (accuracy[3] + accuracy[4] - 1);
      }
    } else {
      for (b in 1 : B) {
        proxy[b] = triangular_quantile(uniform_rng(0, 1),
                     admission_risk[b, 1], admission_risk[b, 2],
                     admission_risk[b, 3]);
      }
      reference_risk = proxy;
    }
    
    vector[B] unbounded = ratio[swab_group] .* reference_risk;
    vector[B] risk = fmin(fmax(unbounded, 0), 1);
    out_of_range[1] = max(unbounded) > 1;
    out_of_range[2] = min(unbounded) < 0;
    for (b in 1 : B) {
      vector[A] drawn = to_vector(binomial_rng(people[b], risk[b]));
      cases[b] = sum(drawn);
      if (detail) {
        area_cases += drawn;
      }
    }
    total_cases = sum(cases[1 : B]);
    cases[B + 1] = total_cases;
    infections = total_cases / (1 - uncertain_rng(asymptomatic_share));
    
    for (d in 1 : D) {
      real doubling = uncertain_rng(doubling_times[d]);
      real lead = origin_lead(total_cases, window_days, doubling);
      real begun = fmin(total_cases, 1); // nothing grows from no case
      doubling_time[d] = doubling;
      cumulative_cases[d] = begun
                            * cumulative_through(tail(day, 1), lead,
                                doubling)[1];
      origin_lead_days[d] = lead;
      if (early_chance) {
        // Luck moves the origin, but not the curve, which the window's cases pin.
        real ahead = head_start(exponential_rng(1),
                                uncertain_rng(reproduction_number), doubling);
        origin_lead_days[d] = origin_lead(total_cases / ahead, window_days,
                                          doubling);
      }
      if (detail) {
        vector[days + 1] so_far = begun
                                  * cumulative_through(day, lead, doubling);
        daily_cumulative[d] = so_far[2 : days + 1]';
        daily_cases[d] = (so_far[2 : days + 1] - so_far[1 : days])';
      }
    }
    if (detail) {
      replicated_positive[1] = binomial_rng(tested, target_seen);
      replicated_positive[2] = binomial_rng(tested, reference_seen);
      for (g in 1 : G) {
        log_likelihood[g] = binomial_lpmf(target_positive[g] | tested[g],
                                          target_seen[g]);
        log_likelihood[G + g] = binomial_lpmf(reference_positive[g] |
                                              tested[g], reference_seen[g]);
      }
    }
  }
}

