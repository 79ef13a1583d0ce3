/**
 * A Poisson draw of any size. Stan's own generator fails above 2^30, so this
 * returns a real, and uses the normal limit where it is all but exact.
 */
real poisson_count_rng(real rate) {
  if (rate <= 0) {
    return 0;
  }
  if (rate < 1e8) {
    return poisson_rng(rate);
  }
  return round(rate + sqrt(rate) * std_normal_rng());
}

/** The Poisson log probability of each count, which may be held as a real. */
vector poisson_log_likelihoods(vector counts, vector rates) {
  return lmultiply(counts, rates) - rates - lgamma(counts + 1);
}
