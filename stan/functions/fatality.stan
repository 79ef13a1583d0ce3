/**
 * Deaths among cases whose outcomes are not all known yet.
 *
 * With counts alone, cases[t] people have each died with chance q[t], and only
 * the total is seen: a Poisson-binomial variable.
 */

/**
 * The factor on everyone's odds of having died at which `deaths` is the number
 * expected: Newton's method between logits, where equal chances make it linear.
 */
real odds_tilt(data real deaths, data vector cases, vector q) {
  real n = sum(cases);
  // None and all are reached only in the limit.
  real wanted = logit(fmin(fmax(deaths, 0.1), n - 0.1) / n);
  real tilt = exp(wanted) * dot_product(cases, 1 - q) / dot_product(cases, q);
  for (i in 1 : 4) {
    vector[rows(q)] alive = (1 - q) ./ (1 - q + tilt * q);
    real survivors = dot_product(cases, alive);
    real slope = dot_product(cases, alive .* (1 - alive)) * n
                 / (survivors * (n - survivors));
    real change = (wanted - log((n - survivors) / survivors)) / slope;
    // Smaller and smaller limits keep it from leaping to and fro.
    real limit = 12.0 / 2 ^ i;
    tilt *= exp(limit * tanh(change / limit));
  }
  return tilt;
}

/**
 * The log chance of exactly `deaths`, at a cost that does not grow with the
 * counts. Tilting makes that number typical, and changes its chance by a known
 * factor. The tilted chance is the integral of the characteristic function,
 * whose trapezoid rule errs only by the chance of totals `period` away.
 */
real total_deaths_log_chance(data real deaths, data vector cases, vector q,
                             real tilt) {
  vector[rows(q)] scale = 1 - q + tilt * q;
  vector[rows(q)] w = tilt * q ./ scale;
  vector[rows(q)] spread = w .* (1 - w);
  real period = fmax(17, 7 * sqrt(dot_product(cases, spread)));
  vector[8] angle = linspaced_vector(8, 1, 8) * (2 * pi() / period);
  vector[8] versine = 1 - cos(angle);
  vector[8] modulus = exp(0.5 * log1m(2 * versine * spread') * cases);
  vector[8] phase = atan2(sin(angle) * w', 1 - versine * w') * cases;
  real tilted = (1 + 2 * dot_product(modulus, cos(phase - deaths * angle)))
                / period;
  return log(fmax(tilted, 1e-6 / period)) + dot_product(cases, log(scale))
         - deaths * log(tilt);
}

/**
 * The mean and variance of the deaths still to come, given the total so far but
 * not whose they were. The tilted chances say whose they probably were.
 */
vector deaths_after_total(data real deaths, data vector cases, real ratio,
                          vector q, real tilt) {
  vector[rows(q)] alive = (1 - q) ./ (1 - q + tilt * q);
  vector[rows(q)] later = alive .* (ratio - q) ./ (1 - q);
  // Knowing the total takes away the variance that the two counts share.
  real shared = square(dot_product(cases, later .* (1 - alive)))
                / dot_product(cases, alive .* (1 - alive));
  return [dot_product(cases, later) / dot_product(cases, alive)
          * (sum(cases) - deaths),
          dot_product(cases, later .* (1 - later)) - shared]';
}

/**
 * A binomial count with this mean and variance, of no more than `most` trials.
 * The trials are a real, so they are halved at the median of their uniforms.
 */
real matched_binomial_rng(real expected, real variance, real most) {
  real trials = fmin(most,
                     ceil(square(expected) / fmax(expected - variance, 1e-9)));
  real chance = expected / fmax(trials, 1);
  real count = 0;
  while (trials > 0) {
    real rank = ceil(trials / 2);
    real middle = beta_rng(rank, trials + 1 - rank);
    if (middle <= chance) {
      count += rank;
      trials -= rank;
      chance = (chance - middle) / (1 - middle);
    } else {
      trials = rank - 1;
      chance /= middle;
    }
  }
  return count;
}

/** The chance that a log-normal time, to the nearest day, is 0, 1, ... or less. */
vector recovered_by_day(real median_days, real log_sd, data int days) {
  return Phi(
             log(linspaced_vector(days, 0.5, days - 0.5) / median_days)
             / log_sd);
}

/**
 * The chance of each record of a line list, by kind and then by day: a death on
 * that day, a death by then, a recovery on that day, a recovery by then, and
 * neither by then. The first is for a case that dies, the second for one that
 * does not.
 */
vector records_if_fatal(vector passed) {
  int n = rows(passed);
  vector[n] on_day = passed - append_row(0, head(passed, n - 1));
  return append_row(append_row(on_day + 1e-10, passed),
                    append_row(rep_vector(0, 2 * n), 1 - passed));
}

vector records_if_not_fatal(vector recorded) {
  int n = rows(recorded);
  vector[n] on_day = recorded - append_row(0, head(recorded, n - 1));
  return append_row(append_row(rep_vector(0, 2 * n), on_day + 1e-10),
                    append_row(recorded + 1e-10, 1 - recorded));
}
