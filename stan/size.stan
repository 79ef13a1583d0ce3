// An outbreak's size at its source, from the cases it exported (Imai et al.
// 2020), corrected for missed cases and short visits (Niehus et al. 2020).
functions {
  #include functions/counts.stan
  #include functions/uncertain.stan
  
  #include functions/travel.stan
  
  #include functions/backcast.stan
}
data {
  int<lower=0> exports;
  vector<lower=0>[2] exports_prior; // gamma; Jeffreys' is shape 1/2, rate 0
  
  // Dated exports: the N days up to the date of the estimate. 0 for one count.
  int<lower=0> N;
  vector<lower=0>[N] exports_by_day;
  vector<lower=0>[N] days_after_stop; // 0 while travel goes on
  int<lower=0, upper=1> watched_before; // earlier days had no exports
  int<lower=0, upper=1> grows; // if not, the size is that of the N days alone
  int<lower=1> delay_stages;
  vector[2] doubling_prior; // log-normal
  
  // Detection abroad, by tier. With K = 0 it is the sensitivity below alone.
  int<lower=0> K;
  vector<lower=0>[K + 1] tier_cases; // the reference last
  vector<lower=0>[K + 1] tier_passengers;
  vector<lower=0>[2] theta_prior; // beta
  vector[2] log_beta_prior; // normal
  
  // Uncertain inputs.
  vector[4] sensitivity;
  vector[4] daily_passengers;
  vector[4] catchment;
  vector[4] days_to_detection;
  vector[4] visitor_share;
  vector[4] stay_days;
  vector[4] detectable_days;
  vector[4] given_doubling_time; // for one count
  vector[4] deaths;
  real<lower=1> reported_cases; // at the source
  
  int<lower=1> days; // of the daily curve, which ends on the date of the estimate
  int<lower=0, upper=1> prior_only;
  int<lower=0, upper=1> detail; // also predict each day
}
transformed data {
  int dated = N > 0;
  int tiered = K > 0;
  real centre = log(sum(tier_cases) + 0.5);
  vector[N] days_ago = reverse(linspaced_vector(N, 0, max(N - 1, 0)));
  vector[days + 1] day = linspaced_vector(days + 1, 1 - days, 1);
}
parameters {
  // The prior sits on the exports expected, not on the size, where it would tilt theta.
  real<lower=0> expected_exports;
  vector<lower=0>[dated] estimated_doubling_time;
  vector[dated] delay_z; // the delay shapes the dates, so they may inform it
  vector<offset=centre>[tiered] log_total;
  vector<lower=0, upper=1>[K] theta;
}
model {
  target += (exports_prior[1] - 1) * log(expected_exports)
            - exports_prior[2] * expected_exports;
  estimated_doubling_time ~ lognormal(doubling_prior[1], doubling_prior[2]);
  delay_z ~ std_normal();
  theta ~ beta(theta_prior[1], theta_prior[2]);
  if (!prior_only) {
    exports ~ poisson(expected_exports);
    if (dated) {
      // Given their number, the exports fall on days as a multinomial.
      vector[N + 1] share = export_days(days_ago, days_after_stop,
                                        watched_before,
                                        uncertain_at(days_to_detection,
                                                     delay_z[1]),
                                        delay_stages,
                                        estimated_doubling_time[1]);
      target += dot_product(exports_by_day, log(share[1 : N]))
                - exports * log(sum(share));
    }
  }
  if (tiered) {
    real log_beta = log_cases_per_passenger(log_total[1], theta,
                      tier_passengers[K + 1], tier_passengers[1 : K]);
    log_beta ~ normal(log_beta_prior[1], log_beta_prior[2]);
    if (!prior_only) {
      target += tier_log_likelihood(log_total[1], log_beta, theta,
                  tier_cases[K + 1], tier_cases[1 : K]);
    }
  }
}
generated quantities {
  real doubling_time;
  real travel_days; // that a case has in which to leave, on average
  real export_chance; // of one case
  real detection = uncertain_rng(sensitivity);
  real visitor_ratio; // the mean V of the travellers
  real cases_uncorrected;
  real cases_detection_corrected;
  real cases;
  vector[3] fatality_ratio; // for those three
  real reported_multiple;
  vector[1] doubling_times; // one backcast, where other programs have several
  vector[1] origin_lead_days;
  matrix[detail, days] daily_cases;
  matrix[detail, days] daily_cumulative;
  vector[detail * (N + 1)] replicated_exports; // each day, then the rest
  // Each day, the rest if it was watched, and each tier's cases.
  vector[detail * (N + watched_before + tiered * (K + 1))] log_likelihood;
  {
    vector[N + 1] share;
    if (dated) {
      doubling_time = estimated_doubling_time[1];
      share = export_days(days_ago, days_after_stop, watched_before,
                          uncertain_at(days_to_detection, delay_z[1]),
                          delay_stages, doubling_time);
      if (!grows) {
        share /= -expm1(-N * log2() / doubling_time);
      }
    } else {
      doubling_time = uncertain_rng(given_doubling_time);
      share[1] = uncertain_rng(days_to_detection);
    }
    travel_days = sum(share);
    export_chance = uncertain_rng(daily_passengers)
                    / uncertain_rng(catchment) * travel_days;
    if (tiered) {
      detection *= global_detection(theta, tier_passengers[1 : K]);
    }
    real visitors = uncertain_rng(visitor_share);
    visitor_ratio = 1 - visitors
                    + visitors
                      * visitor_ratio_limit(doubling_time,
                          uncertain_rng(detectable_days),
                          uncertain_rng(stay_days));
    
    cases_uncorrected = expected_exports / export_chance;
    cases_detection_corrected = cases_uncorrected / detection;
    cases = cases_detection_corrected / visitor_ratio;
    // A size below the deaths is too low, and says only that all may have died.
    fatality_ratio = fmin(
                          uncertain_rng(deaths)
                          ./ [cases_uncorrected, cases_detection_corrected,
                              cases]',
                          1);
    reported_multiple = cases / reported_cases;
    
    // The size is cumulative, through day 1: the date of the estimate.
    doubling_times[1] = doubling_time;
    origin_lead_days[1] = days_to_reach(cases, doubling_time) - 1;
    if (detail) {
      vector[days + 1] so_far = cumulative_through(day, origin_lead_days[1],
                                  doubling_time);
      daily_cumulative[1] = so_far[2 : days + 1]';
      daily_cases[1] = (so_far[2 : days + 1] - so_far[1 : days])';
      vector[N + 1] rate = expected_exports * share / travel_days;
      for (n in 1 : N + 1) {
        replicated_exports[n] = poisson_count_rng(rate[n]);
      }
      int watched = N + watched_before;
      log_likelihood[1 : watched] = head(
                                         poisson_log_likelihoods(
                                           append_row(exports_by_day,
                                                      exports
                                                      - sum(exports_by_day)),
                                           rate),
                                         watched);
      if (tiered) {
        vector[K + 1] weight = tier_passengers .* append_row(theta, 1);
        log_likelihood[watched + 1 : watched + K + 1] = poisson_log_likelihoods(
                                                          tier_cases,
                                                          exp(log_total[1])
                                                          * weight
                                                          / sum(weight));
      }
    }
  }
}

