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
