// The share of cases that die, allowing for those whose outcome is not known
// yet. A case that fell ill a days ago has died with chance ratio * F(a).
functions {
  #include functions/delay.stan
  #include functions/fatality.stan
  
  /** F by day, and then 1 for all longer times. It is never quite 0. */
  vector deaths_passed(data matrix delay, vector z, data int days,
                       data int cells) {
    return append_row(
                      1e-5
                      + (1 - 1e-5)
                        * delay_passed(delay_by_day(delay, z, days, cells)),
                      1);
  }
}
data {
  int<lower=1> G; // age groups
  vector<lower=1>[G] cases;
  vector<lower=0>[G] deaths;
  vector<lower=0>[G] recoveries;
  int<lower=1> days; // times run from 0 to days - 1; `days` is any longer time
  
  // From counts: the cases of T periods, and how long ago each period's fell ill.
  int<lower=0> T;
  array[G] vector<lower=0>[T] cohort_cases;
  matrix<lower=0>[T, days + 1] cohort_times;
  
  // From a line list: its R distinct records, indexed as in records_if_fatal.
  int<lower=0> R;
  array[R] int<lower=1, upper=5 * (days + 1)> record;
  array[R] int<lower=1, upper=G> record_group;
  matrix<lower=0>[G, R] record_cases;
  vector<lower=0, upper=1>[R] record_open;
  int<lower=0, upper=1> follows_recoveries;
  
  // From onset to death.
  int<lower=1> delay_parts;
  int<lower=1> delay_columns;
  int<lower=0> delay_free;
  int<lower=1> delay_cells;
  matrix[delay_parts, delay_columns] delay;
  
  vector<lower=0>[2] ratio_prior; // beta
  vector[2] age_spread_prior; // log-normal
  vector[2] recovery_days_prior; // log-normal
  vector[2] recovery_spread_prior; // log-normal
  
  // The share of all cases that are reported: given, or `reported` over a size.
  vector[4] given_share;
  real<lower=0> reported;
  vector[4] outbreak_size;
  
  int<lower=0, upper=1> prior_only;
}
transformed data {
  int by_age = G > 1;
  vector[days + 1] usual_passed = deaths_passed(delay,
                                                rep_vector(0, delay_free),
                                                days, delay_cells);
  
  // Roughly what each group's own data say of its log odds. This only rescales
  // the parameters, so that groups of any size sample well.
  vector[G] survivors;
  for (g in 1 : G) {
    real waiting = T > 0
                   ? dot_product(cohort_cases[g],
                                 1 - cohort_times * usual_passed)
                   : record_cases[g]
                     * (record_open .* records_if_fatal(usual_passed)[record]);
    survivors[g] = fmax(
                        cases[g] - deaths[g] - waiting
                        - sqrt(fmax(waiting, 0)), 0);
  }
  vector[G] own_log_odds = log((deaths + 0.5) ./ (survivors + 0.5));
  vector[G] own_precision = (1 - prior_only) * deaths .* survivors
                            ./ (deaths + survivors + 1);
}
parameters {
  real<lower=0, upper=1> typical_ratio;
  vector<lower=0>[by_age] age_spread; // of the log odds between age groups
  vector[by_age * G] age_z;
  vector[delay_free] delay_z;
  vector<lower=0>[follows_recoveries] recovery_days; // the median
  vector<lower=0>[follows_recoveries] recovery_spread;
  vector<lower=0, upper=1>[follows_recoveries] recoveries_recorded;
}
transformed parameters {
  vector[G] ratio = rep_vector(typical_ratio, G);
  // Each group's log odds is normal around the typical one: partial pooling.
  real log_age_density = 0;
  if (by_age) {
    real pull = inv_square(age_spread[1]);
    vector[G] precision = pull + own_precision;
    vector[G] log_odds = (pull * logit(typical_ratio)
                          + own_precision .* own_log_odds)
                         ./ precision + age_z ./ sqrt(precision);
    ratio = inv_logit(log_odds);
    log_age_density = normal_lpdf(log_odds | logit(typical_ratio),
                                  age_spread[1])
                      - 0.5 * sum(log(precision));
  }
  
  vector[G] log_likelihood;
  matrix[2, G] to_come; // the mean and variance of the deaths still to come
  {
    vector[days + 1] passed = delay_free == 0 ? usual_passed
                              : deaths_passed(delay, delay_z, days,
                                              delay_cells);
    if (T > 0) {
      vector[T] cohort_passed = fmin(cohort_times * passed, 1);
      for (g in 1 : G) {
        vector[T] q = ratio[g] * cohort_passed;
        real tilt = odds_tilt(deaths[g], cohort_cases[g], q);
        log_likelihood[g] = total_deaths_log_chance(deaths[g],
                              cohort_cases[g], q, tilt);
        to_come[ : , g] = deaths_after_total(deaths[g], cohort_cases[g],
                            ratio[g], q, tilt);
      }
    } else {
      // Some recoveries are never written down, and those cases stay open.
      vector[days + 1] recorded = rep_vector(0, days + 1);
      if (follows_recoveries) {
        recorded = recoveries_recorded[1]
                   * append_row(
                                recovered_by_day(recovery_days[1],
                                                 recovery_spread[1], days),
                                1);
      }
      vector[R] fatal = ratio[record_group]
                        .* records_if_fatal(passed)[record];
      vector[R] chance = fatal
                         + (1 - ratio[record_group])
                           .* records_if_not_fatal(recorded)[record];
      log_likelihood = record_cases * log(chance);
      vector[R] later = record_open .* fatal ./ chance;
      to_come[1] = (record_cases * later)';
      to_come[2] = (record_cases * (later .* (1 - later)))';
    }
  }
}
model {
  typical_ratio ~ beta(ratio_prior[1], ratio_prior[2]);
  age_spread ~ lognormal(age_spread_prior[1], age_spread_prior[2]);
  target += log_age_density;
  delay_z ~ std_normal();
  recovery_days ~ lognormal(recovery_days_prior[1], recovery_days_prior[2]);
  recovery_spread ~ lognormal(recovery_spread_prior[1],
                              recovery_spread_prior[2]);
  if (!prior_only) {
    target += sum(log_likelihood);
  }
}
generated quantities {
  // Each of these has the age groups, if there are several, and then all ages.
  vector[by_age * G + 1] fatality_ratio = append_row(head(ratio, by_age * G),
                                                     dot_product(ratio,
                                                                 cases)
                                                     / sum(cases));
  vector[by_age * G + 1] naive_ratio = append_row(
                                                  head(deaths ./ cases,
                                                       by_age * G),
                                                  sum(deaths) / sum(cases));
  real resolved_ratio = sum(deaths) / fmax(sum(deaths + recoveries), 1);
  
  vector[G] later_deaths;
  for (g in 1 : G) {
    later_deaths[g] = matched_binomial_rng(to_come[1, g], to_come[2, g],
                        cases[g] - deaths[g] - recoveries[g]);
  }
  vector[by_age * G + 1] deaths_to_come = append_row(
                                                     head(later_deaths,
                                                          by_age * G),
                                                     sum(later_deaths));
  
  // No death is missed, so the cases that were not reported all survived.
  real reported_share = reported > 0
                        ? fmin(reported / uncertain_rng(outbreak_size), 1)
                        : uncertain_rng(given_share);
  real fatality_ratio_all_cases = fatality_ratio[by_age * G + 1]
                                  * reported_share;
  
  vector[2] delay_days = delay_moments(delay, delay_z);
  real delay_mean_days = delay_days[1];
  real delay_sd_days = delay_days[2];
}

