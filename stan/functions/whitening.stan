/**
 * Undo the change of variables of inference/whitening.py.
 *
 * Returns the scales, the effects, and last the log Jacobian. The program adds
 * that to its target, and states its priors on the rest as if they were its
 * parameters. (No function may add to the target from transformed parameters
 * in a way that both Stan 2.35 and 2.39 accept.)
 *
 * As a scale moves, each direction of the effects narrows and shifts as that
 * scale's prior makes it. The arguments after z set the sampler's speed and
 * never the posterior.
 */
vector unwhiten(vector z, data vector centre, data vector spread,
                data matrix directions, data matrix prior_share,
                data matrix prior_pull) {
  int n_scales = rows(spread);
  int n_effects = rows(directions);
  vector[n_scales] moved = spread .* head(z, n_scales);
  vector[n_scales] log_scales = head(centre, n_scales) + moved;
  vector[n_scales] tighter = expm1(-2 * moved);
  vector[n_effects] width = inv_sqrt(1 + prior_share * tighter);
  vector[n_effects] shifted = tail(z, n_effects)
                              - width .* (prior_pull * tighter);
  // By slices, since append_row and to_matrix cost CmdStan its fast vectors.
  vector[n_scales + n_effects + 1] x;
  x[1 : n_scales] = exp(log_scales);
  x[(n_scales + 1) : (n_scales + n_effects)] = tail(centre, n_effects)
                                               + directions
                                                 * (width .* shifted);
  x[n_scales + n_effects + 1] = sum(log_scales) + sum(log(width));
  return x;
}

/** The n-th of the consecutive parts of x, whose sizes are given. */
vector part(vector x, array[] int sizes, int n) {
  return segment(x, sum(sizes[1 : n]) - sizes[n] + 1, sizes[n]);
}

/** The n-th part as a matrix of so many columns, filled column by column. */
matrix part_matrix(vector x, array[] int sizes, int n, int columns) {
  int height = sizes[n] %/% columns;
  int before = sum(sizes[1 : n]) - sizes[n];
  matrix[height, columns] filled;
  for (j in 1 : columns) {
    filled[ : , j] = segment(x, before + (j - 1) * height + 1, height);
  }
  return filled;
}
