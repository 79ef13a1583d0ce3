/** From daily onsets to what is observed and reported. */

/**
 * The expected value of each count: the onsets of its class over its days,
 * times the share ever reported, times the share reported so far. The last is a
 * two-piece log-normal through a median and a 95% interval, and one error, if
 * there is any, moves all dates together.
 */
vector expected_counts(matrix onsets, vector share, matrix log_completeness,
                       vector error, array[] int cell, int span) {
  int A = rows(onsets);
  matrix[A, cols(onsets)] reported = diag_pre_multiply(share, onsets);
  if (rows(error) > 0) {
    real z = error[1] / 1.959964;
    row_vector[3] weights = [1 - abs(z), fmax(-z, 0), fmax(z, 0)];
    reported = diag_post_multiply(reported, exp(weights * log_completeness));
  }
  vector[num_elements(onsets)] flat = to_vector(reported);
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

/** For each of J equal parts of T days, the share of it gone by each day's end. */
matrix elapsed_shares(int J, int T) {
  row_vector[T + 1] parts = linspaced_row_vector(T + 1, 0, J);
  matrix[J, T + 1] elapsed;
  for (j in 1 : J) {
    elapsed[j] = fmin(fmax(parts - (j - 1), 0), 1);
  }
  return elapsed;
}

/**
 * Onsets as chance in transmission leaves them. A lucky case's extra infections
 * have descendants, so the log of a branching process wanders from its expected
 * course as a random walk, with a daily variance of
 * offspring_variance / (generation_days^2 * daily infections).
 * `luck` holds the walk's standardised steps, one for each row of `elapsed`.
 * The `daily` infections are those the counts imply. Were they the model's own,
 * it could expect almost none, and put any curve at all down to luck.
 */
matrix with_luck(matrix onsets, vector luck, matrix elapsed,
                 row_vector daily, real offspring_variance,
                 real generation_days) {
  if (rows(luck) == 0) {
    return onsets;
  }
  int T = cols(onsets);
  
  // A chain of infection has at least one case in each generation.
  row_vector[T] generation = daily * generation_days + 1;
  row_vector[T] variance = (offspring_variance / generation_days)
                           ./ generation;
  matrix[rows(luck), T] before = elapsed[ : , 1 : T];
  matrix[rows(luck), T] after = elapsed[ : , 2 : (T + 1)];
  matrix[rows(luck), T] within = (after - before) * (1.0 * T / rows(luck));
  row_vector[T] walk = (luck .* sqrt(within * variance'))' * after;
  // The expected course is the one that the busiest days follow.
  walk -= dot_product(walk, generation) / sum(generation);
  return onsets .* rep_matrix(exp(walk), rows(onsets));
}
