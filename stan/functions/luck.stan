/** Chance in who infects whom, as it shows in the onsets. */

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
 * A lucky case's extra infections have descendants, so the log of a branching
 * process wanders from its expected course as a random walk, with a daily
 * variance of offspring_variance / (generation_days^2 * daily infections).
 * `luck` holds the walk's standardised steps, one for each row of `elapsed`.
 * The `daily` infections are those the counts imply. Were they the model's own,
 * it could expect almost none, and put any curve at all down to luck.
 */
row_vector luck_walk(vector luck, matrix elapsed, row_vector daily,
                     real offspring_variance, real generation_days) {
  int T = cols(daily);
  // A chain of infection has at least one case in each generation.
  row_vector[T] generation = daily * generation_days + 1;
  row_vector[T] variance = (offspring_variance / generation_days)
                           ./ generation;
  matrix[rows(luck), T] before = elapsed[ : , 1 : T];
  matrix[rows(luck), T] after = elapsed[ : , 2 : (T + 1)];
  matrix[rows(luck), T] within = (after - before) * (1.0 * T / rows(luck));
  row_vector[T] walk = (luck .* sqrt(within * variance'))' * after;
  // The expected course is the one that the busiest days follow.
  return walk - dot_product(walk, generation) / sum(generation);
}

/** Onsets moved by the walk, and by a shift in the log of each class's share. */
matrix with_luck(matrix onsets, row_vector walk, vector age_shift) {
  return diag_post_multiply(diag_pre_multiply(exp(age_shift), onsets),
           exp(walk));
}
