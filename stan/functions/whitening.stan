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
  vector[n_effects] effects = directions * (width .* shifted);
  return append_row(
                    append_row(exp(log_scales),
                               tail(centre, n_effects) + effects),
                    sum(log_scales) + sum(log(width)));
}

/** The n-th of the consecutive parts of x, whose sizes are given. */
vector part(vector x, array[] int sizes, int n) {
  return segment(x, sum(sizes[1 : n]) - sizes[n] + 1, sizes[n]);
}
