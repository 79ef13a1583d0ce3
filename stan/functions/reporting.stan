/** Running totals of x after a leading zero: x[a:b] adds up to totals[b + 1] - totals[a]. */
vector running_total(vector x) {
  return append_row(0, cumulative_sum(x));
}

/** For each i, the sum of x from start[i] up to, and without, end[i]. */
vector range_sums(vector x, array[] int start, array[] int end) {
  vector[rows(x) + 1] totals = running_total(x);
  return totals[end] - totals[start];
}

/**
 * How far a date runs above its expected count, given that `seen` cases came
 * where `expected` were due: the mean of a gamma(weight, weight) multiplier
 * after a Poisson count. Few cases leave it near 1; many make it their ratio.
 */
vector surprise(vector seen, vector expected, real weight) {
  return (weight + seen) ./ (weight + expected);
}

/** The n-th of the consecutive parts of x; part n ends at ends[n + 1]. */
vector part(vector x, array[] int ends, int n) {
  return segment(x, ends[n] + 1, ends[n + 1] - ends[n]);
}

/** The n-th part as a matrix of so many columns, filled column by column. */
matrix part_matrix(vector x, array[] int ends, int n, int columns) {
  vector[ends[n + 1] - ends[n]] values = part(x, ends, n);
  return to_matrix(values, rows(values) %/% columns, columns);
}

/**
 * The negative binomial log likelihood of many counts, up to a constant.
 * Count i has mean mu[i] and size phi[kind[i]]. The gamma functions, which are
 * most of the cost, are taken once for each distinct pair of count and kind.
 */
real tallied_neg_binomial(vector count, vector mu, array[] int kind,
                          vector phi, vector tally_count,
                          array[] int tally_kind, vector tally) {
  vector[rows(count)] phi_each = phi[kind];
  vector[rows(phi)] per_count = phi .* log(phi) - lgamma(phi);
  return dot_product(tally,
                     lgamma(tally_count + phi[tally_kind])
                     + per_count[tally_kind])
         + dot_product(count, log(mu))
         - dot_product(count + phi_each, log(mu + phi_each));
}
