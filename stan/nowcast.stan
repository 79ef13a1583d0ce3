// Recent counts, corrected for reporting delay. See docs/models/nowcast.md.
//
// Cases arise along a smooth curve and wait to be reported. Each day a waiting
// case is reported with a hazard that depends on its delay and on the day;
// whatever still waits at the maximum delay is reported then.
//
// A row is one reference date of one age group, dates running fastest. A cell
// holds the cases of a row that appeared between two releases. A piece is the
// part of a cell that lies in one band of delays.
functions {
  #include functions/counts.stan
  #include functions/reporting.stan
}
data {
  int<lower=0, upper=1> prior_only;
  int<lower=2> n_dates;
  int<lower=1> n_ages;
  int<lower=1> n_days; // from the first date to the last release
  int<lower=1> n_releases;
  int<lower=1> n_delays; // 0 to the maximum delay
  int<lower=1> n_bands;
  int<lower=1> n_pieces;
  int<lower=1> n_cells;
  int<lower=1> n_tallies;
  int<lower=1> n_open; // rows that are not yet complete
  int<lower=1> dates_per_week;
  int<lower=1, upper=n_dates - 1> growth_dates; // growth is averaged over these
  real<lower=0> growth_days;
  array[n_dates * n_ages] int<lower=1, upper=7> row_weekday;
  array[n_days] int<lower=1, upper=7> day_weekday;
  array[n_days] int<lower=1, upper=n_releases> day_release;
  array[n_bands + 1] int<lower=1> band_start;
  array[n_bands] int<lower=2, upper=4> band_kind;
  vector[n_dates * n_ages] reported; // by the last release, however late
  
  // Pieces, row by row. Ranges include their start and exclude their end.
  array[n_pieces] int<lower=1> piece_first_delay, piece_end_delay;
  array[n_pieces] int<lower=1> piece_first_day, piece_end_day;
  array[n_pieces] int<lower=1> piece_day_band, piece_weekday_band;
  
  // Cells. Kinds: 1 a row's first, then 2 short, 3 long and 4 tail delays.
  array[n_cells] int<lower=1> cell_row, cell_age, cell_kind, cell_band;
  array[n_cells] int<lower=1> cell_row_start, cell_end_piece;
  array[n_cells] int<lower=1> cell_before; // n_cells + 1 for none
  vector<lower=0, upper=1>[n_cells] cell_leaves_open;
  vector<lower=0>[n_cells] count, count_before;
  vector[n_tallies] tally_count, tally;
  array[n_tallies] int<lower=1, upper=4> tally_kind;
  array[n_open] int<lower=1> open_row, open_cell, open_delay;
  vector<lower=0>[n_open] open_count;
  int<lower=1> n_checked; // the newest cells, for the predictive check
  array[n_checked] int<lower=1, upper=n_cells> checked;
  
  // Every effect is a basis times independent normal coefficients.
  array[11] int<lower=0> ends;
  int<lower=1> n_patterns;
  vector[n_ages] level_mean;
  real<lower=0> level_sd, age_delay_sd;
  matrix[n_dates, ends[2] - ends[1]] curve_basis;
  matrix[7, 6] date_contrasts, day_contrasts;
  matrix[3, n_bands] first_bands;
  matrix[n_days, (ends[6] - ends[5]) %/% n_patterns] drift_basis;
  matrix[n_patterns, n_bands] drift_patterns;
  matrix[n_dates, (ends[8] - ends[7]) %/% n_ages] age_basis;
  vector[n_delays] log_hazard_mean;
  matrix[n_delays, ends[10] - ends[9]] hazard_basis;
  // Log-normal priors of seven effects' scales and of four kinds of noise.
  vector[11] scale_log_median, scale_log_sd;
  array[ends[11]] int<lower=1, upper=12> effect_scale; // 12 is a scale of 1
  
  // A change of variables under which the posterior is nearly standard normal.
  // It sets the sampler's speed and has no bearing on the posterior.
  vector[11] scale_centre, scale_spread;
  vector[ends[11]] centre;
  matrix[ends[11], ends[11]] whitening;
  matrix[ends[11], 7] prior_share, prior_pull;
}
transformed data {
  int n_rows = n_dates * n_ages;
  int n_effects = ends[11];
  int week = min(dates_per_week, n_dates);
  vector[n_pieces] per_day = inv(
                                 to_vector(piece_end_day)
                                 - to_vector(piece_first_day));
  // The delay at which each open row enters each band.
  array[n_open * (n_bands + 1)] int entry_delay;
  for (b in 1 : (n_bands + 1)) {
    for (i in 1 : n_open) {
      entry_delay[(b - 1) * n_open + i] = max(open_delay[i], band_start[b]);
    }
  }
  vector[n_ages] every_age = rep_vector(1, n_ages);
  // Totals are given for each age group and, if there are several, for all.
  int n_groups = n_ages + (n_ages > 1);
  matrix[n_groups, n_ages] grouping = append_row(identity_matrix(n_ages),
                                                 every_age')[1 : n_groups];
  array[n_dates] int week_start, week_end;
  for (t in 1 : n_dates) {
    week_start[t] = max(1, t - week + 1);
    week_end[t] = t + 1;
  }
  vector[n_bands] in_tail;
  for (b in 1 : n_bands) {
    in_tail[b] = band_kind[b] == 4;
  }
}
parameters {
  vector[11] scale_z;
  vector[n_effects] effect_z;
}
transformed parameters {
  vector[11] scales = exp(scale_centre + scale_spread .* scale_z);
  // Variation beyond Poisson in each kind of cell, as a squared coefficient.
  vector[4] noise = square(scales[8 : 11]) + [square(scales[9]), 0, 0, 0]';
  // How many cases the curve is worth as evidence on one date's level.
  real curve_weight = inv_square(scales[8]);
  matrix[n_dates, n_ages] smooth;
  vector[n_rows] expected;
  vector[n_delays] hazard; // on an ordinary day, at the last release
  vector[n_ages] age_pace;
  vector[n_open] waiting; // the share of each open row not yet reported
  vector[n_checked] checked_mean;
  real log_effects_prior;
  real log_likelihood;
  {
    // As a scale moves, each direction narrows and shifts as its prior does.
    vector[7] tighter = expm1(-2 * scale_spread[1 : 7] .* scale_z[1 : 7]);
    vector[n_effects] width = inv_sqrt(1 + prior_share * tighter);
    vector[n_effects] effects = centre + whitening * (width .* (effect_z - width .* (prior_pull * tighter)));
    log_effects_prior = normal_lpdf(effects | 0, append_row(scales, 1)[effect_scale]) + sum(log(width));

    // The growth rate is a slow trend plus short swings, and each age group's own trend.
    vector[n_dates] curve = curve_basis * part(effects, ends, 1);
    smooth = exp(
                 rep_matrix(curve, n_ages)
                 + rep_matrix(
                              (level_mean + level_sd * part(effects, ends, 8))',
                              n_dates)
                 + age_basis
                   * to_matrix(part(effects, ends, 7), cols(age_basis),
                               n_ages));
    vector[7] date_week = exp(date_contrasts * part(effects, ends, 2));
    expected = to_vector(smooth) .* date_week[row_weekday];
    
    // The hazard is smooth in the delay, and faster for some ages than others.
    hazard = exp(log_hazard_mean + hazard_basis * part(effects, ends, 9));
    age_pace = exp(age_delay_sd * part(effects, ends, 10));
    // A weekday, or a slow or busy release, acts on all the cases then waiting.
    vector[7] report_week = 7
                            * softmax(day_contrasts * part(effects, ends, 3));
    vector[n_days] pace = report_week[day_weekday]
                          .* exp(part(effects, ends, 6))[day_release];
    // The hazard drifts with the report date, somewhat differently at each delay.
    matrix[n_days, n_bands] drift = drift_basis * (to_matrix(part(effects, ends, 5),
                                                cols(drift_basis),
                                                n_patterns)
                                    * drift_patterns);
    // In the first three days it also depends on the reference date's weekday.
    matrix[7, n_bands] early = date_contrasts
                               * to_matrix(part(effects, ends, 4), 6, 3)
                               * first_bands;
    
    vector[n_pieces] piece_hazard = range_sums(hazard, piece_first_delay,
                                               piece_end_delay)
                                    .* range_sums(pace, piece_first_day,
                                                  piece_end_day)
                                    .* per_day
                                    .* exp(
                                           to_vector(drift)[piece_day_band]
                                           + to_vector(early)[piece_weekday_band]);
    vector[n_cells] passed = age_pace[cell_age]
                             .* range_sums(piece_hazard, cell_row_start,
                                           cell_end_piece);
    vector[n_cells] left = cell_leaves_open .* exp(-passed);
    vector[n_cells + 1] left_or_all = append_row(left, 1);
    vector[n_cells] left_before = left_or_all[cell_before];
    vector[n_cells] total = expected[cell_row];
    vector[n_cells] cell_mean = (total .* (left_before - left) + 1e-9)
                                .* surprise(count_before,
                                            total .* (1 - left_before),
                                            curve_weight);
    
    waiting = left_or_all[open_cell];
    checked_mean = cell_mean[checked];
    log_likelihood = tallied_neg_binomial(count, cell_mean, cell_kind,
                       inv(noise), tally_count, tally_kind, tally);
  }
}
model {
  scale_z ~ normal((scale_log_median - scale_centre) ./ scale_spread,
                   scale_log_sd ./ scale_spread);
  target += log_effects_prior;
  if (!prior_only) {
    target += log_likelihood;
  }
}
generated quantities {
  real growth_sd = scales[1], drift_sd = scales[5], release_sd = scales[6];
  matrix[n_dates, n_ages] cases_by_age;
  vector[n_groups] not_yet_reported;
  vector[n_dates] completeness;
  {
    // How what is still waiting will spread over the bands of delay.
    vector[n_delays + 1] passed = running_total(hazard)
                                  + one_hot_vector(n_delays + 1,
                                                   n_delays + 1)
                                    * 50;
    matrix[n_open, n_bands + 1] left = exp(
                                           rep_matrix(passed[open_delay],
                                                      n_bands + 1)
                                           - to_matrix(passed[entry_delay],
                                                       n_open, n_bands + 1));
    matrix[n_open, n_bands] share = left[ : , 1 : n_bands]
                                    - left[ : , 2 : (n_bands + 1)];
    // Very late reports come in batches that touch every date, so all dates share their noise.
    real batch = gamma_rng(inv(noise[4]), inv(noise[4]));
    vector[n_open] total = expected[open_row];
    vector[n_open] to_come = total .* waiting
                             .* surprise(open_count, total .* (1 - waiting),
                                         curve_weight)
                             .* (1 + (batch - 1) * (share * in_tail));
    vector[n_open] own_noise = square(share)
                               * (noise[band_kind] .* (1 - in_tail))
                               + inv(curve_weight + open_count);
    vector[n_rows] missing = rep_vector(0, n_rows);
    missing[open_row] = noisy_counts_rng(to_come, own_noise);
    cases_by_age = to_matrix(reported + missing, n_dates, n_ages);
    not_yet_reported = grouping
                       * (to_matrix(missing, n_dates, n_ages)'
                          * rep_vector(1, n_dates));
    
    vector[n_rows] unseen = rep_vector(0, n_rows);
    unseen[open_row] = total .* waiting;
    completeness = 1
                   - (to_matrix(unseen, n_dates, n_ages) * every_age)
                     ./ (to_matrix(expected, n_dates, n_ages) * every_age);
  }
  vector[n_dates] cases = cases_by_age * every_age;
  vector[n_dates] cases_7_day = range_sums(cases, week_start, week_end);
  vector[n_groups] cases_last_week = grouping
                                     * (cases_by_age[week_start[n_dates] : n_dates]'
                                        * rep_vector(1, week));
  vector[n_dates] expected_cases = smooth * every_age;
  real growth_rate = log(
                         expected_cases[n_dates]
                         / expected_cases[n_dates - growth_dates])
                     / growth_days;
  
  // The share reported by each delay at today's pace, over the age groups as they now stand.
  vector[n_delays] reported_by = rep_vector(1, n_delays);
  reported_by[1 : (n_delays - 1)] = 1
                                    - exp(
                                          -exp(square(release_sd) / 2)
                                          * cumulative_sum(
                                                           hazard[1 : (
                                                           n_delays - 1)])
                                          * age_pace')
                                      * smooth[n_dates]'
                                      / expected_cases[n_dates];
  real mean_delay = sum(1 - reported_by);
  vector[n_checked] replicated = noisy_counts_rng(checked_mean,
                                                  noise[cell_kind[checked]]);
}

