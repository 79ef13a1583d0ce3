#include functions/uncertain.stan
#include functions/delay_families.stan

/**
 * A delay as a value. A program that includes this file has those two with it.
 *
 * components/delay.py gives a matrix with a row for each part, in turn:
 *   1      its family; 5 is an exact number of days, and 6 a table by day
 *   2-5    its mean, and 6-9 its standard deviation, as uncertain inputs
 *   10     the correlation of their normal scores
 *   11...  the table
 * `z` holds one standard normal for each input that is not fixed.
 */

/** The mean and the standard deviation of each part. */
matrix delay_part_moments(data matrix delay, vector z) {
  matrix[rows(delay), 2] moments;
  int used = 0;
  for (k in 1 : rows(delay)) {
    real mean_z = 0;
    real sd_z = 0;
    if (delay[k, 2] != 1) {
      used += 1;
      mean_z = z[used];
    }
    if (delay[k, 6] != 1) {
      used += 1;
      sd_z = delay[k, 10] * mean_z + sqrt(1 - square(delay[k, 10])) * z[used];
    }
    moments[k, 1] = uncertain_at(delay[k, 2 : 5]', mean_z);
    moments[k, 2] = uncertain_at(delay[k, 6 : 9]', sd_z);
  }
  return moments;
}

/** The mean and the standard deviation of the whole. */
vector delay_moments(data matrix delay, vector z) {
  matrix[rows(delay), 2] moments = delay_part_moments(delay, z);
  return [sum(col(moments, 1)), sqrt(dot_self(col(moments, 2)))]';
}

/** A daily series, each day's share put off by the chances of 0, 1, ... days. */
vector delayed(vector series, vector by_day) {
  int n = rows(series);
  vector[n] result = by_day[1] * series;
  for (d in 1 : rows(by_day) - 1) {
    if (d < n) {
      result += by_day[d + 1]
                * append_row(rep_vector(0, d), head(series, n - d));
    }
  }
  return result;
}

vector delay_part_by_day(data row_vector part, real mu, real sigma,
                         data int days, data int cells_per_day) {
  if (part[1] == 5) {
    return fmax(1 - abs(linspaced_vector(days, 0, days - 1) - mu), 0);
  }
  if (part[1] == 6) {
    return head(
                append_row(tail(part, cols(part) - 10)', rep_vector(0, days)),
                days);
  }
  return family_by_day(part[1], mu, sigma, days, cells_per_day);
}

/**
 * The chance that the second event is dated 0, 1, ..., days - 1 days after the
 * first. What falls later is left out, so the sum may be below 1.
 */
vector delay_by_day(data matrix delay, vector z, data int days,
                    data int cells_per_day) {
  matrix[rows(delay), 2] moments = delay_part_moments(delay, z);
  vector[days] by_day = delay_part_by_day(delay[1], moments[1, 1],
                          moments[1, 2], days, cells_per_day);
  for (k in 2 : rows(delay)) {
    by_day = delayed(by_day,
                     delay_part_by_day(delay[k], moments[k, 1],
                       moments[k, 2], days, cells_per_day));
  }
  return by_day;
}

/** The chance that it has happened by the end of each of those days. */
vector delay_passed(vector by_day) {
  return fmin(cumulative_sum(by_day), 1);
}
