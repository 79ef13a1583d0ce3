/**
 * An input that the data say nothing about, given as a number or a
 * distribution: [family, then three parameters].
 *   1 fixed   2 two-piece log-normal   3 two-piece logit-normal
 *   4 beta    5 uniform
 */
real two_piece_normal(real z, real centre, real sd_below, real sd_above) {
  // Half the mass lies on each side, so the median and both ends are as given.
  return centre + z * (z < 0 ? sd_below : sd_above);
}

real uncertain_rng(data vector spec) {
  if (spec[1] == 1) {
    return spec[2];
  }
  if (spec[1] == 4) {
    return beta_rng(spec[2], spec[3]);
  }
  if (spec[1] == 5) {
    return uniform_rng(spec[2], spec[3]);
  }
  real x = two_piece_normal(std_normal_rng(), spec[2], spec[3], spec[4]);
  return spec[1] == 2 ? exp(x) : inv_logit(x);
}

/** A positive input at its quantile Phi(z), for when it must be a parameter. */
real uncertain_at(data vector spec, real z) {
  if (spec[1] == 1) {
    return spec[2];
  }
  if (spec[1] == 5) {
    return spec[2] + (spec[3] - spec[2]) * Phi(z);
  }
  return exp(two_piece_normal(z, spec[2], spec[3], spec[4]));
}

/** The quantile u of a triangular distribution. */
real triangular_quantile(real u, real low, real peak, real high) {
  real width = high - low;
  return u * width < peak - low ? low + sqrt(u * width * (peak - low))
         : high - sqrt((1 - u) * width * (high - peak));
}
