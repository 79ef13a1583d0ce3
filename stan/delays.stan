// The delay between two events that are each known only within a window, when
// a case is seen only if its second event came before the data end.
functions {
  #include functions/windows.stan
}
data {
  real family; // see delay_families.stan
  real growth_rate; // of first events, within a window
  
  // Delays at which the distribution is integrated.
  int<lower=2> K;
  vector[K] edges;
  
  // A mark is a moment, so long after the end of a first window of some width.
  // The chance that the second event precedes it is a difference of two
  // entries of window_integrals.
  int<lower=1> M;
  vector[M] mark_after;
  vector<lower=0>[M] mark_width;
  vector<lower=0, upper=1>[M] mark_late; // they come from its second half
  array[M] int<lower=1, upper=2 * K> mark_from, mark_to;
  
  // Cases with the same windows are counted together, so that the cost does
  // not grow with their number. The first group is everyone.
  int<lower=1> G;
  int<lower=1> N;
  array[N] int<lower=1, upper=M> opens, closes; // the second window
  matrix<lower=0>[N, G] cases;
  int<lower=0> D;
  array[D] int<lower=1, upper=M> data_end;
  matrix<lower=0>[D, G] cases_cut;
  
  vector[2] mean_prior; // log-normal
  vector[2] variation_prior; // log-normal
  real<lower=0> least_mean;
  vector<lower=0>[2] variation_range; // which the cells are fine enough for
  
  int<lower=1> Q;
  vector<lower=0, upper=1>[Q] shares;
  int<lower=0, upper=1> prior_only;
  int<lower=0, upper=1> detail;
}
transformed data {
  matrix[5 * (K - 1), 4] rule = cell_rule(edges, growth_rate);
  vector[M] per_window = inv(
                             decay_integral(mark_after, mark_width,
                                            growth_rate));
}
parameters {
  vector<lower=least_mean>[G] mean_days;
  // The standard deviation over the mean.
  vector<lower=variation_range[1], upper=variation_range[2]>[G] variation;
}
model {
  mean_days ~ lognormal(mean_prior[1], mean_prior[2]);
  variation ~ lognormal(variation_prior[1], variation_prior[2]);
  if (!prior_only) {
    for (g in 1 : G) {
      vector[2 * K + 1] H = window_integrals(family,
                                             family_parameters(family,
                                               mean_days[g],
                                               mean_days[g] * variation[g]),
                                             edges, rule, growth_rate);
      vector[M] passed = (H[mark_to] - H[mark_from]) .* per_window;
      // The second event fell within its window...
      target += dot_product(col(cases, g),
                            log(fmax(passed[closes] - passed[opens], 1e-300)));
      // ...given that it came before the data end.
      if (D > 0) {
        target += -dot_product(col(cases_cut, g),
                               log(
                                   fmax(
                                        passed[data_end]
                                        + mark_late[data_end] * H[2 * K + 1],
                                        1e-150)));
      }
    }
  }
}
generated quantities {
  vector[G] sd_days = mean_days .* variation;
  vector[Q] quantile_days; // of everyone
  vector[G] days_for_95 = rep_vector(0, G); // only where there are groups
  real negative_share = 0;
  vector[detail * M] chance_by_mark;
  vector[detail * N] chance_of_window;
  {
    vector[2] p = family_parameters(family, mean_days[1], sd_days[1]);
    for (q in 1 : Q) {
      quantile_days[q] = family_quantile(family, p, shares[q]);
    }
    if (family == 4) {
      negative_share = family_below(family, p, 0.0);
    }
    if (G > 1) {
      for (g in 1 : G) {
        days_for_95[g] = family_quantile(family,
                                         family_parameters(family,
                                           mean_days[g], sd_days[g]),
                                         0.95);
      }
    }
    if (detail) {
      vector[2 * K + 1] H = window_integrals(family, p, edges, rule,
                                             growth_rate);
      vector[M] passed = (H[mark_to] - H[mark_from]) .* per_window;
      chance_by_mark = fmax(passed + mark_late * H[2 * K + 1], 1e-150);
      chance_of_window = fmax(passed[closes] - passed[opens], 1e-300);
    }
  }
}

