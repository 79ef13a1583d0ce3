/** Reading a model's parameters out of one vector of unbounded unknowns. */

/** The n elements after the first few. Unlike `segment`, it allows n = 0. */
vector after(vector x, int first, int n) {
  return tail(head(x, first + n), n);
}

/** The density of x, less a constant, when inv_logit(x) has a beta prior. */
real logit_beta_lpdf(vector x, vector shapes) {
  return shapes[1] * sum(x) - sum(shapes) * sum(log1p_exp(x));
}

/**
 * A standard half-normal from a standard normal. Where the data allow zero, its
 * logarithm would have a long tail for the sampler to chase.
 */
real half_normal_at(real z) {
  return -inv_Phi(0.25 * erfc(z / sqrt2()));
}

/**
 * An uncertain share, as in uncertain.stan, from x. That is a standard normal,
 * or the logit of a beta or of the way through a uniform range.
 */
real share_at(data vector spec, real x) {
  if (spec[1] == 3) {
    return inv_logit(spec[2] + spec[3] * fmin(x, 0) + spec[4] * fmax(x, 0));
  }
  if (spec[1] == 4) {
    return inv_logit(x);
  }
  return spec[2] + (spec[3] - spec[2]) * inv_logit(x);
}

/** The log density of that x, less a constant. */
real share_prior(data vector spec, real x) {
  if (spec[1] == 3) {
    return -0.5 * square(x);
  }
  if (spec[1] == 4) {
    return spec[2] * x - (spec[2] + spec[3]) * log1p_exp(x);
  }
  return x - 2 * log1p_exp(x);
}
