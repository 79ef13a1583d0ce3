#include functions/delay.stan
#include functions/unknowns.stan

#include functions/travel.stan

/**
 * How the streams of joint see one outbreak. A program that includes this file
 * has those three with it.
 */

/** Which stream each of n rows belongs to, after the first few. */
matrix membership(int streams, array[] int row_stream, int first, int n) {
  matrix[streams, n] member = rep_matrix(0, streams, n);
  for (k in 1 : n) {
    member[row_stream[first + k], k] = 1;
  }
  return member;
}

/** Each uncertain input, from its effect. One that is fixed has the effect 0. */
vector input_values(data matrix inputs, data array[] int effect_of, vector x) {
  vector[rows(inputs)] value = col(inputs, 2);
  for (i in 1 : rows(inputs)) {
    if (inputs[i, 1] == 2) {
      value[i] = uncertain_at(inputs[i]', x[effect_of[i]]);
    } else if (inputs[i, 1] > 2) {
      value[i] = share_at(inputs[i]', x[effect_of[i]]);
    }
  }
  return value;
}

/** The log prior of those effects, less a constant. */
real input_prior(data matrix inputs, data array[] int effect_of, vector x) {
  real density = 0;
  for (i in 1 : rows(inputs)) {
    if (inputs[i, 1] == 2) {
      density -= 0.5 * square(x[effect_of[i]]);
    } else if (inputs[i, 1] > 2) {
      density += share_prior(inputs[i]', x[effect_of[i]]);
    }
  }
  return density;
}

/**
 * Under steady growth r, the share of the cases so far whose delay has passed:
 * the mean of exp(-r * delay). Where that has no closed form, it is a sum over
 * the delay's normal scores.
 */
real share_past_delay(data matrix delay, vector z, real r) {
  matrix[rows(delay), 2] moments = delay_part_moments(delay, z);
  vector[49] score = linspaced_vector(49, -7, 5);
  vector[49] weight = softmax(-0.5 * square(score));
  real share = 1;
  for (k in 1 : rows(delay)) {
    if (delay[k, 1] == 5) {
      share *= exp(-r * moments[k, 1]);
    } else if (delay[k, 1] == 6) {
      int n = cols(delay) - 10;
      share *= delay[k, 11 : cols(delay)]
               * exp(-r * linspaced_vector(n, 0, n - 1));
    } else {
      vector[2] p = family_parameters(delay[k, 1], moments[k, 1],
                      moments[k, 2]);
      if (delay[k, 1] == 1) {
        share *= exp(-p[1] * log1p(r * p[2]));
      } else if (delay[k, 1] == 2) {
        share *= dot_product(weight, exp(-r * exp(p[1] + p[2] * score)));
      } else {
        vector[49] log_hazard = log(-log1m(Phi(score)));
        share *= dot_product(weight, exp(-r * p[2] * exp(log_hazard / p[1])));
      }
    }
  }
  return share;
}

/** A delay by day, with what falls later put on the last. */
vector whole_delay(data matrix delay, vector z, data int days, data int cells) {
  vector[days - 1] early = head(delay_by_day(delay, z, days, cells),
                                days - 1);
  return append_row(early, fmax(1 - sum(early), 0));
}

/** The running total of cases, each weighed by its days at risk of travel. */
vector travelled(vector so_far, data vector days_after_stop, real mean_delay,
                 data int stages, real r) {
  int n = rows(so_far);
  return cumulative_sum(
                        (so_far - append_row(0, head(so_far, n - 1)))
                        .* days_at_risk(days_after_stop, mean_delay, stages,
                                        r));
}

/** The share that tests positive: true positives and false ones. */
vector testing_positive(vector share, vector sensitivity, vector specificity) {
  return sensitivity .* share + (1 - specificity) .* (1 - share);
}

/** A share that cannot pass 1. Up to 0.8 it is changed by under 0.1%. */
vector at_most_all(vector x) {
  return (1 - 1e-9) * exp(log(x) - log1p_exp(20 * log(x)) / 20);
}

/**
 * The chances that a swab is positive for the target, then for the reference.
 * `ratio` is of their cases, and `either` the sum of their true shares.
 * `accuracy` has the target's sensitivity and specificity, then the reference's.
 */
vector swab_chances(vector ratio, vector either, vector accuracy) {
  int n = rows(ratio);
  vector[n] reference = either ./ (1 + ratio);
  return testing_positive(append_row(reference .* ratio, reference),
                          head(accuracy, 2 * n), tail(accuracy, 2 * n));
}

/** Binomial log probabilities, of counts that are held as reals. */
vector binomial_terms(data vector positive, data vector tested, vector chance) {
  return lchoose(tested, positive) + positive .* log(chance)
         + (tested - positive) .* log1m(chance);
}

/**
 * How reports divide their sum, less a constant. Negative binomial reports with
 * variance mu * (1 + scatter) do so as a Dirichlet-multinomial of mu / scatter.
 *
 * The weights' sum is kept below 1e9, which is multinomial in all but name. Far
 * above that the gamma functions differ by rounding error, and a chain sticks.
 */
real division_log_chance(vector count, vector weight) {
  vector[rows(weight)] held = weight / (1 + 1e-9 * sum(weight));
  return lgamma(sum(held)) - lgamma(sum(held) + sum(count))
         + sum(lgamma(held + count) - lgamma(held));
}

/** The days that a rising series has spent above a value, to a part of a day. */
real days_above(vector series, real value) {
  int n = rows(series) - 1;
  vector[n] rise = tail(series, n) - head(series, n);
  return sum(fmin(fmax((tail(series, n) - value) ./ (rise + 1e-300), 0), 1));
}
