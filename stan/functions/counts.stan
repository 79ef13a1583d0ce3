/**
 * Count draws of any size. Stan's own count generators fail above 2^30, so
 * these return reals, and use the normal limit where it is all but exact.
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

real binomial_count_rng(data real n, real p) {
  if (n < 1e9) {
    return binomial_rng(to_int(round(n)), p);
  }
  if (n * p < 1e3) {
    return poisson_count_rng(n * p);
  }
  return fmin(n, round(n * p + sqrt(n * p * (1 - p)) * std_normal_rng()));
}
