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
  
  /** Negative binomial draws of any size, with variance mu + noise * mu^2. */
  vector noisy_counts_rng(vector mu, vector noise) {
    int n = rows(mu);
    vector[n] rate = mu .* to_vector(gamma_rng(inv(noise), inv(noise)));
    vector[n] counts;
    for (i in 1 : n) {
      counts[i] = poisson_count_rng(rate[i]);
    }
    return counts;
  }
}
data {
  int<lower=0, upper=1> prior_only;
  int<lower=2> n_dates;
  int<lower=1> n_ages;
  int<lower=1> n_days; // from the first date to the last release
  int<lower=1> n_releases;
  int<lower=0> min_delay; // no report comes sooner; delays count from here
  int<lower=1> n_delays; // from there to the maximum delay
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
  // The parts of the effects. The first seven each have a scale of their own.
  int CURVE = 1, WEEKDAY = 2, REPORT_WEEKDAY = 3, EARLY = 4, DRIFT = 5;
  int RELEASE = 6, AGE_TREND = 7, LEVEL = 8, HAZARD = 9, AGE_PACE = 10;
  int n_rows = n_dates * n_ages;
  int n_effects = ends[11];
  vector[n_pieces] span = to_vector(piece_end_day)
                          - to_vector(piece_first_day);
  vector[n_pieces] per_day = inv(span);
  vector[n_ages] every_age = rep_vector(1, n_ages);
  // Totals are given for each age group and, if there are several, for all.
  int n_groups = n_ages + (n_ages > 1);
  matrix[n_groups, n_ages] grouping = rep_matrix(1, n_groups, n_ages);
  grouping[1 : n_ages] = identity_matrix(n_ages);
  array[n_dates] int week_start, week_end;
  vector[n_dates] every_date, last_week;
  for (t in 1 : n_dates) {
    week_start[t] = max(1, t - dates_per_week + 1);
    week_end[t] = t + 1;
    every_date[t] = 1;
    last_week[t] = t > n_dates - dates_per_week;
  }
  // For each open row and band: its delay now, and on entering the band.
  array[n_open * (n_bands + 1)] int delay_now, delay_on_entry;
  for (b in 1 : (n_bands + 1)) {
    for (i in 1 : n_open) {
      int k = (b - 1) * n_open + i;
      delay_now[k] = open_delay[i];
      delay_on_entry[k] = max(open_delay[i], band_start[b]);
    }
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
  // Variation beyond Poisson in each kind of cell. A row's first cell has that
  // of its date's level and that of a short delay.
  vector[4] noise = square(scales[8 : 11]) + [square(scales[9]), 0, 0, 0]';
  // How many cases the curve is worth as evidence on one date's level.
  real curve_weight = inv_square(scales[8]);
  matrix[n_dates, n_ages] smooth;
  vector[n_rows] expected;
  vector[n_delays] hazard; // on an ordinary day, at the last release
  vector[n_ages] age_pace;
  vector[n_open] waiting; // the share of each open row not yet reported
  vector[n_checked] checked_mean;
  real log_prior, log_likelihood;
  {
    // Undo the change of variables. As a scale moves, each direction narrows
    // and shifts as its prior does; the widths are the Jacobian.
    vector[7] tighter = expm1(-2 * head(scale_spread .* scale_z, 7));
    vector[n_effects] width, shifted, effects, prior_sd;
    width = inv_sqrt(1 + prior_share * tighter);
    shifted = effect_z - width .* (prior_pull * tighter);
    effects = centre + whitening * (width .* shifted);
    prior_sd = append_row(scales, 1)[effect_scale];
    log_prior = normal_lpdf(effects | 0, prior_sd) + sum(log(width));
    
    // Expected cases: a shared curve, each age's level and trend, and weekdays.
    vector[n_dates] curve = curve_basis * part(effects, ends, CURVE);
    vector[n_ages] level = level_mean + level_sd * part(effects, ends, LEVEL);
    matrix[n_dates, n_ages] own;
    own = age_basis * part_matrix(effects, ends, AGE_TREND, n_ages);
    own += rep_matrix(level', n_dates);
    smooth = exp(rep_matrix(curve, n_ages) + own);
    vector[7] date_week = exp(date_contrasts * part(effects, ends, WEEKDAY));
    expected = to_vector(smooth) .* date_week[row_weekday];
    
    // The hazard is smooth in the delay, and higher for some ages than others.
    vector[n_delays] shape = hazard_basis * part(effects, ends, HAZARD);
    hazard = exp(log_hazard_mean + shape);
    age_pace = exp(age_delay_sd * part(effects, ends, AGE_PACE));
    // A weekday, or a slow or busy release, acts on all the cases then waiting.
    // A release runs at about 1 + its effect: it can stall, but hardly triple.
    vector[7] week = day_contrasts * part(effects, ends, REPORT_WEEKDAY);
    vector[n_releases] busy = log1p_exp(4 + 4 * part(effects, ends, RELEASE))
                              / 4;
    vector[n_days] pace = 7 * softmax(week)[day_weekday] .* busy[day_release];
    // The hazard drifts with the report date, somewhat differently by delay.
    // In the first three days it also depends on the reference date's weekday.
    matrix[cols(drift_basis), n_bands] by_band;
    by_band = part_matrix(effects, ends, DRIFT, n_patterns) * drift_patterns;
    vector[n_days * n_bands] drift = to_vector(drift_basis * by_band);
    matrix[7, 3] opening = date_contrasts
                           * part_matrix(effects, ends, EARLY, 3);
    vector[7 * n_bands] early = to_vector(opening * first_bands);
    
    // Add the hazard up along each row, for the share left after each cell.
    vector[n_pieces] piece;
    piece = range_sums(hazard, piece_first_delay, piece_end_delay)
            .* range_sums(pace, piece_first_day, piece_end_day) .* per_day
            .* exp(drift[piece_day_band] + early[piece_weekday_band]);
    vector[n_cells] passed, left, left_before, total, cell_mean;
    passed = range_sums(piece, cell_row_start, cell_end_piece);
    left = cell_leaves_open .* exp(-passed .* age_pace[cell_age]);
    vector[n_cells + 1] left_or_all = append_row(left, 1);
    left_before = left_or_all[cell_before];
    // A cell's mean is its share of the row, scaled by how the row has run.
    total = expected[cell_row];
    cell_mean = (total .* (left_before - left) + 1e-9)
                .* surprise(count_before, total .* (1 - left_before),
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
  target += log_prior;
  if (!prior_only) {
    target += log_likelihood;
  }
}
generated quantities {
  real growth_sd = scales[CURVE];
  real drift_sd = scales[DRIFT];
  real release_sd = scales[RELEASE];
  matrix[n_dates, n_ages] cases_by_age;
  vector[n_groups] not_yet_reported;
  vector[n_dates] completeness;
  vector[n_delays] reported_by;
  {
    // How each open row's remaining cases will spread over the bands of delay.
    vector[n_delays + 1] passed = running_total(hazard);
    passed[n_delays + 1] += 50; // the last day takes all that is left
    matrix[n_open, n_bands + 1] left;
    left = to_matrix(exp(passed[delay_now] - passed[delay_on_entry]), n_open,
                     n_bands + 1);
    matrix[n_open, n_bands] share = left[ : , 1 : n_bands] - left[ : , 2 : ];
    // Very late reports come in batches that touch every date, so all dates
    // share the tail's noise. The rest of the noise is each row's own.
    real batch = gamma_rng(inv(noise[4]), inv(noise[4]));
    vector[n_open] total = expected[open_row];
    vector[n_open] to_come, own_noise;
    to_come = total .* waiting
              .* surprise(open_count, total .* (1 - waiting), curve_weight)
              .* (1 + (batch - 1) * (share * in_tail));
    own_noise = square(share) * (noise[band_kind] .* (1 - in_tail))
                + inv(curve_weight + open_count);
    vector[n_rows] missing = rep_vector(0, n_rows);
    missing[open_row] = noisy_counts_rng(to_come, own_noise);
    cases_by_age = to_matrix(reported + missing, n_dates, n_ages);
    not_yet_reported = grouping
                       * (to_matrix(missing, n_dates, n_ages)' * every_date);
    
    vector[n_rows] seen = expected;
    seen[open_row] = total .* (1 - waiting);
    completeness = (to_matrix(seen, n_dates, n_ages) * every_age)
                   ./ (to_matrix(expected, n_dates, n_ages) * every_age);
    
    // The share in by each delay at today's pace, with today's mix of ages.
    vector[n_ages] mix = smooth[n_dates]' / sum(smooth[n_dates]);
    reported_by = 1 - exp(-passed[2 : ] * age_pace') * mix;
  }
  vector[n_dates] cases = cases_by_age * every_age;
  vector[n_dates] cases_7_day = range_sums(cases, week_start, week_end);
  vector[n_groups] cases_last_week = grouping * (cases_by_age' * last_week);
  vector[n_dates] expected_cases = smooth * every_age;
  real growth_rate = (log(expected_cases[n_dates])
                      - log(expected_cases[n_dates - growth_dates]))
                     / growth_days;
  real mean_delay = min_delay + sum(1 - reported_by);
  vector[n_checked] replicated;
  replicated = noisy_counts_rng(checked_mean, noise[cell_kind[checked]]);
}

