#include functions/delay_families.stan

/**
 * A delay whose first event is known only to lie within a window, in which
 * first events grow at rate r.
 */

/** The integral of exp(-r s) from each start over each width. */
vector decay_integral(vector start, vector width, real r) {
  return r == 0 ? width : -exp(-r * start) .* expm1(-r * width) / r;
}

/**
 * What window_integrals needs of the cells between these edges. For each of a
 * cell's five points: the point, its weight, and its weight times the decay's
 * integral over the cell up to it and on from it.
 */
matrix cell_rule(vector edges, real r) {
  int cells = rows(edges) - 1;
  row_vector[cells] width = (tail(edges, cells) - head(edges, cells))';
  vector[5 * cells] start = to_vector(rep_matrix(head(edges, cells)', 5));
  vector[5 * cells] gone = to_vector(cell_points() * width);
  vector[5 * cells] left = to_vector((1 - cell_points()) * width);
  matrix[5 * cells, 4] rule;
  rule[ : , 1] = start + gone;
  rule[ : , 2] = to_vector(cell_weights() * width);
  rule[ : , 3] = rule[ : , 2] .* decay_integral(start, gone, r);
  rule[ : , 4] = rule[ : , 2] .* decay_integral(start + gone, left, r);
  return rule;
}

vector cell_sums(vector at_points) {
  return (rep_row_vector(1, 5)
          * to_matrix(at_points, 5, rows(at_points) %/% 5))';
}

vector sums_from_end(vector x) {
  return reverse(cumulative_sum(reverse(x)));
}

/**
 * At each edge, the integral of F(s) exp(-r s) from the first edge, which is H
 * when r is 0. Then at each edge, that of (F(last edge) - F(s)) exp(-r s) on to
 * the last. Then F(last edge).
 *
 * Differences of the first keep their precision for short delays, and those of
 * the second for long ones. What lies below the first edge is put on it.
 */
vector window_integrals(data real family, vector p, data vector edges,
                        data matrix rule, data real r) {
  int cells = rows(edges) - 1;
  vector[5 * cells] density = exp(
                                  family_log_density(family, p, col(rule, 1)));
  vector[cells] mass = cell_sums(col(rule, 2) .* density);
  vector[cells + 1] below = cumulative_sum(
                                           append_row(
                                                      family_below(family, p,
                                                                   edges[1]),
                                                      mass));
  vector[cells + 1] above = sums_from_end(append_row(mass, 0));
  vector[cells] decay = decay_integral(head(edges, cells),
                                       tail(edges, cells)
                                       - head(edges, cells), r);
  vector[cells] rising = head(below, cells) .* decay
                         + cell_sums(col(rule, 4) .* density);
  vector[cells] falling = tail(above, cells) .* decay
                          + cell_sums(col(rule, 3) .* density);
  return append_row(
                    append_row(cumulative_sum(append_row(0, rising)),
                               sums_from_end(append_row(falling, 0))),
                    below[cells + 1]);
}
