/** From daily onsets to what is observed and reported. */

/**
 * The onsets in the data: all of them, times the share ever reported, times the
 * share reported so far. The last is a two-piece log-normal through a median
 * and a 95% interval, and one error, if there is any, moves all dates together.
 */
matrix reported_onsets(matrix onsets, vector share, matrix log_completeness,
                       vector error) {
  matrix[rows(onsets), cols(onsets)] reported = diag_pre_multiply(share,
                                                  onsets);
  if (rows(error) > 0) {
    real z = error[1] / 1.959964;
    row_vector[3] weights = [1 - abs(z), fmax(-z, 0), fmax(z, 0)];
    reported = diag_post_multiply(reported, exp(weights * log_completeness));
  }
  return reported;
}

/** The expected value of each count: the reported onsets of its class over its days. */
vector expected_counts(matrix reported, array[] int cell, int span) {
  int A = rows(reported);
  vector[num_elements(reported)] flat = to_vector(reported);
  // The floor keeps the logarithm finite once an epidemic has died away.
  vector[size(cell)] expected = flat[cell] + 1e-12;
  for (day in 1 : (span - 1)) {
    expected += tail(flat, rows(flat) - A * day)[cell];
  }
  return expected;
}

/** The negative binomial's phi, held below where lbeta's gradient loses its digits. */
real precision(real overdispersion) {
  return inv(square(overdispersion) + 1e-9);
}

/**
 * The negative binomial log likelihood, less a constant. Its gamma functions
 * cost the most, and are needed only once for each distinct count.
 */
real counts_lpdf(vector cases, vector expected, real overdispersion,
                 vector distinct_cases, vector occurrences) {
  real phi = precision(overdispersion);
  vector[rows(cases)] odds = expected / phi;
  return dot_product(cases, log(odds))
         - dot_product(cases + phi, log1p(odds))
         - dot_product(occurrences, lbeta(distinct_cases, phi));
}

/** The whole negative binomial log probability of each count. */
vector pointwise_counts(vector cases, vector expected, real overdispersion) {
  real phi = precision(overdispersion);
  vector[rows(cases)] odds = expected / phi;
  return cases .* log(odds) - (cases + phi) .* log1p(odds)
         - lbeta(cases + 1, phi) - log(cases + phi);
}

/** Each day's sum over the `days` days that end with it. */
row_vector moving_sum(row_vector daily, int days) {
  int n = cols(daily);
  row_vector[n] so_far = cumulative_sum(daily);
  return so_far - head(append_col(rep_row_vector(0, days), so_far), n);
}

/**
 * The last day, counted from 0, on which a curve is at its highest. Written
 * without a branch, which the embedded engine would run far more slowly.
 */
real day_of_peak(row_vector daily) {
  int n = cols(daily);
  return max(floor(daily / max(daily)) .* linspaced_row_vector(n, 0, n - 1));
}

/** The largest gap between two sets of curves, as a share of the reference's peak. */
real departure(matrix onsets, matrix reference) {
  return max(to_vector(abs(onsets - reference))) / max(to_vector(reference));
}
