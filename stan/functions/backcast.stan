/**
 * Steady exponential growth, run back to the first case (Du et al. 2020).
 * Incidence is one case on the day of origin, and grows by g = 2^(1 / T) a day.
 */

/** The days of growth, the first included, that add up to so many cases. */
real days_to_reach(real cumulative, real doubling_time) {
  real r = log2() / doubling_time;
  return log1p(cumulative * expm1(r)) / r;
}

/**
 * The days from the origin to the start of a window that holds so many cases.
 * Below one case on its first day the origin is inside the window, and the lead
 * is negative; with no case at all it is the window's end.
 */
real origin_lead(real cases, real window_days, real doubling_time) {
  real r = log2() / doubling_time;
  real first_day = cases * expm1(r) / expm1(r * window_days);
  return first_day >= 1 ? log(first_day) / r
         : days_to_reach(cases, doubling_time) - window_days;
}

/** Cases from the origin through each given day; day 1 opens the window. */
vector cumulative_through(vector day, real lead, real doubling_time) {
  real r = log2() / doubling_time;
  return fmax(expm1(r * (lead + day)), 0) / expm1(r);
}

/**
 * Chance in the first generations. A birth-death process with reproduction
 * number R that has survived ends up with luck * (R / (R - 1))^2 * exp(r t)
 * cases by time t, where luck ~ Exponential(1). Steady growth from one case a
 * day has exp(r t) / (g - 1). This is the first over the second.
 */
real head_start(real luck, real R, real doubling_time) {
  return luck * square(R / (R - 1)) * expm1(log2() / doubling_time);
}
