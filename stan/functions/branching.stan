/**
 * The chance that one case starts a chain that never dies out, when the number
 * whom each infects is negative binomial with mean R and dispersion k. It is
 * the largest root of p = 1 - (1 + R p / k)^-k, to which Newton's method falls
 * steadily from 1.
 */
real lasting_chance(real R, real k) {
  if (R <= 1) {
    return 0;
  }
  real p = 1;
  real fall = 1;
  while (fall > 1e-11) {
    real log_base = log1p(R * p / k);
    fall = (p + expm1(-k * log_base)) / (1 - R * exp(-(k + 1) * log_base));
    p -= fall;
  }
  return fmax(p, 0);
}
