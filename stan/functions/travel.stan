/**
 * Detection of cases in travellers (Niehus et al. 2020).
 * Detection is relative to a reference location, where it is 1.
 */

/**
 * The log of beta, the cases per daily passenger that the reference finds,
 * from the log of the cases expected in all locations together. That total is
 * nearly independent of the detection probabilities, so it is what we sample.
 * The map is a shift, so its Jacobian is 1.
 */
real log_cases_per_passenger(real log_total, vector theta,
                             real reference_passengers,
                             vector tier_passengers) {
  return log_total
         - log(reference_passengers + dot_product(tier_passengers, theta));
}

/**
 * Cases ~ Poisson(beta * passengers * theta), up to a constant. It depends on
 * tier totals alone, so its cost does not grow with the number of locations.
 */
real tier_log_likelihood(real log_total, real log_beta, vector theta,
                         real reference_cases, vector tier_cases) {
  return (reference_cases + sum(tier_cases)) * log_beta
         + dot_product(tier_cases, log(theta)) - exp(log_total);
}

/**
 * Roughly, the mean and sd of each location's standardised deviation from its
 * typical log odds of detection, given its count. Sampling around these changes
 * no result, and suits both a location with no case and one with thousands.
 * `arriving` is what each would find at the reference's detection.
 */
matrix deviation_guide(vector typical, real location_sd, data vector cases,
                       vector arriving) {
  // A count near or above `arriving` sets no upper limit to the odds.
  vector[rows(cases)] share = fmin((cases + 0.5) ./ arriving,
                                   1 - inv_sqrt(cases + 2));
  vector[rows(cases)] information = cases .* square(1 - share);
  vector[rows(cases)] variance_left = inv(
                                          1
                                          + square(location_sd) * information);
  return append_col(
                    variance_left * location_sd .* information
                    .* (logit(share) - typical), sqrt(variance_left));
}

/** Detection outside the reference, weighted by air travel. */
real global_detection(vector theta, vector tier_passengers) {
  return dot_product(tier_passengers, theta) / sum(tier_passengers);
}

/**
 * Prevalence among visitors who leave after `stay` days, over that among
 * residents, once the epidemic is old.
 */
real visitor_ratio_limit(real doubling_time, real detectable_days, real stay) {
  return -expm1(-(log2() / doubling_time + 1 / detectable_days) * stay);
}

/** The same for an epidemic `age` days old. No one is exposed before it. */
real visitor_ratio_exact(real doubling_time, real detectable_days, real stay,
                         real age) {
  return visitor_ratio_limit(doubling_time, detectable_days, fmin(stay, age))
         / visitor_ratio_limit(doubling_time, detectable_days, age);
}

/** The same for rows of doubling time, detectable days and stay. */
vector visitor_ratios(matrix visits, real age) {
  vector[rows(visits)] ratio;
  for (v in 1 : rows(visits)) {
    ratio[v] = visitor_ratio_exact(visits[v, 1], visits[v, 2], visits[v, 3],
                 age);
  }
  return ratio;
}

/**
 * The days that a case had in which to travel, for cases detected so many days
 * after travel stopped. The delay from infection to detection is Erlang. While
 * an epidemic grows at rate r, the cases detected on any day lean towards short
 * delays, which adds r to the Erlang's rate.
 */
vector days_at_risk(data vector days_after_stop, real mean_delay,
                    data int stages, real r) {
  real rate = stages / mean_delay + r;
  // The chance that j stages have passed since the stop; each one left is time to travel.
  vector[rows(days_after_stop)] passed = exp(-rate * days_after_stop);
  vector[rows(days_after_stop)] stages_left = stages * passed;
  for (j in 1 : stages - 1) {
    passed = passed .* days_after_stop * rate / j;
    stages_left += (stages - j) * passed;
  }
  return stages_left / rate;
}

/**
 * For each day, its share of all the cases so far times their days at risk of
 * travel; last, the same for all earlier days together, if they were watched.
 * Exports are proportional to these, and their sum is the mean days at risk.
 */
vector export_days(data vector days_ago, data vector days_after_stop,
                   data int watched_before, real mean_delay, data int stages,
                   real doubling_time) {
  real r = log2() / doubling_time;
  vector[rows(days_ago)] on_day = -expm1(-r) * exp(-r * days_ago)
                                  .* days_at_risk(days_after_stop,
                                                  mean_delay, stages, r);
  real before = exp(-r * rows(days_ago)) * stages / (stages / mean_delay + r);
  return append_row(on_day, watched_before * before);
}
