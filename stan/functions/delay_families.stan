/**
 * The families of a delay, each given by its mean and standard deviation:
 *   1 gamma   2 log-normal   3 Weibull   4 normal, which may be negative
 */

/** Solves log(1 + cv^2) = lgamma(1 + 2u) - 2 lgamma(1 + u) for u = 1 / shape. */
real weibull_shape(real cv) {
  real wanted = sqrt(log1p(square(cv)));
  real u = wanted;
  // On the scale of the square root the equation is nearly linear.
  for (i in 1 : 4) {
    real found = sqrt(lgamma(1 + 2 * u) - 2 * lgamma(1 + u));
    u -= (found - wanted) * found / (digamma(1 + 2 * u) - digamma(1 + u));
  }
  return inv(u);
}

/** Shape and scale; for a log-normal or a normal, location and scale. */
vector family_parameters(data real family, real mu, real sigma) {
  if (family == 1) {
    return [square(mu / sigma), square(sigma) / mu]';
  }
  if (family == 2) {
    real log_variance = log1p(square(sigma / mu));
    return [log(mu) - log_variance / 2, sqrt(log_variance)]';
  }
  if (family == 3) {
    real shape = weibull_shape(sigma / mu);
    return [shape, mu / tgamma(1 + inv(shape))]';
  }
  return [mu, sigma]';
}

/** The log density at each t, which is above 0 unless the family is normal. */
vector family_log_density(data real family, vector p, vector t) {
  if (family == 1) {
    return (p[1] - 1) * log(t) - t / p[2] - (lgamma(p[1]) + p[1] * log(p[2]));
  }
  if (family == 2) {
    return -0.5 * square((log(t) - p[1]) / p[2]) - log(t)
           - log(p[2] * sqrt(2 * pi()));
  }
  if (family == 3) {
    vector[rows(t)] power = p[1] * (log(t) - log(p[2]));
    return power - exp(fmin(power, 500)) - log(t) + log(p[1]);
  }
  return -0.5 * square((t - p[1]) / p[2]) - log(p[2] * sqrt(2 * pi()));
}

/** Phi, to full relative precision far below 0. */
real normal_below(real z) {
  return 0.5 * erfc(-z / sqrt2());
}

/** The distribution function F(x). */
real family_below(data real family, vector p, real x) {
  if (family == 1) {
    return gamma_p(p[1], x / p[2]);
  }
  if (family == 2) {
    return normal_below((log(x) - p[1]) / p[2]);
  }
  if (family == 3) {
    return -expm1(-pow(x / p[2], p[1]));
  }
  return normal_below((x - p[1]) / p[2]);
}

/** H(x), the integral of F up to x. */
real family_integral(data real family, vector p, real x) {
  real below = family_below(family, p, x);
  if (family == 1) {
    return x * below - p[1] * p[2] * gamma_p(p[1] + 1, x / p[2]);
  }
  if (family == 2) {
    return x * below
           - exp(p[1] + square(p[2]) / 2)
             * normal_below((log(x) - p[1]) / p[2] - p[2]);
  }
  if (family == 3) {
    return x * below
           - p[2] * tgamma(1 + inv(p[1]))
             * gamma_p(1 + inv(p[1]),
                       fmin(pow(x / p[2], p[1]), 500) + 1e-300);
  }
  return (x - p[1]) * below
         + p[2] * exp(-0.5 * square((x - p[1]) / p[2])) / sqrt(2 * pi());
}

/** Gauss-Legendre points on (0, 1), and their weights. */
vector cell_points() {
  return [0.046910077030668, 0.230765344947158, 0.5, 0.769234655052842,
          0.953089922969332]';
}

vector cell_weights() {
  return [0.118463442528095, 0.239314335249683, 0.284444444444444,
          0.239314335249683, 0.118463442528095]';
}

/**
 * The chance that the second event is dated 0, 1, ..., days - 1 days after the
 * first, when the first is at any time of its day: H(d + 1) - 2 H(d) + H(d - 1).
 *
 * Those differences cancel in the tail, and the gradient of the incomplete
 * gamma function is slow. So only the first day, where the density may be
 * infinite, is in closed form. The rest integrates the density over
 * `cells_per_day` cells, each no wider than the delay's standard deviation.
 */
vector family_by_day(data real family, real mu, real sigma, data int days,
                     data int cells_per_day) {
  int n = 5 * cells_per_day;
  vector[2] p = family_parameters(family, mu, sigma);
  vector[n] within = to_vector(
                               rep_matrix(cell_points(), cells_per_day)
                               + rep_matrix(
                                            linspaced_row_vector(
                                              cells_per_day, 0,
                                              cells_per_day - 1),
                                            5))
                     / cells_per_day;
  vector[n] weight = to_vector(rep_matrix(cell_weights(), cells_per_day))
                     / cells_per_day;
  matrix[n, days] density = to_matrix(
                                      exp(
                                          family_log_density(family, p,
                                            to_vector(
                                                      rep_matrix(within,
                                                                 days)
                                                      + rep_matrix(
                                                                   linspaced_row_vector(
                                                                    days, 1,
                                                                    days),
                                                                   n)))),
                                      n, days);
  // A delay of d days and a part is dated d or d + 1 days later, by that part.
  real first = family_integral(family, p, 1.0);
  vector[days + 1] same = append_row(first,
                                     ((weight .* (1 - within))' * density)');
  vector[days + 2] next = append_row(
                                     [0,
                                      fmax(
                                           family_below(family, p, 1.0)
                                           - first, 0)]',
                                     ((weight .* within)' * density)');
  return head(same, days) + head(next, days);
}

/** The delay within which this share of cases falls. */
real family_quantile(data real family, vector p, real share) {
  real z = inv_Phi(share);
  if (family == 1) {
    // Newton's steps on the log scale, from the better of two approximations.
    real cube_root = 1 - inv(9 * p[1]) + z / sqrt(9 * p[1]);
    real y = fmax(log(p[1]) + 3 * log(fmax(cube_root, 1e-100)),
                  (log(share) + lgamma(p[1] + 1)) / p[1]);
    for (i in 1 : 3) {
      real found = inv_Phi(gamma_p(p[1], exp(y)));
      y -= (found - z)
           * exp(lgamma(p[1]) + exp(y) - p[1] * y - square(found) / 2)
           / sqrt(2 * pi());
    }
    return p[2] * exp(y);
  }
  if (family == 2) {
    return exp(p[1] + z * p[2]);
  }
  if (family == 3) {
    return p[2] * pow(-log1m(share), inv(p[1]));
  }
  return p[1] + z * p[2];
}
