// The model of stan/nowcast.stan as a textbook would write it, on the same
// data: non-centred effects, a loop over cells, Stan's own negative binomial,
// and no change of variables. It needs counts below 2^31.
data {
  int prior_only, n_dates, n_ages, n_days, n_releases, n_delays, n_bands;
  int n_pieces, n_cells, n_open, n_patterns, dates_per_week, growth_dates;
  real growth_days, level_sd, age_delay_sd;
  array[n_dates * n_ages] int row_weekday;
  array[n_days] int day_weekday, day_release;
  array[n_bands + 1] int band_start;
  array[n_bands] int band_kind;
  vector[n_dates * n_ages] reported;
  array[n_pieces] int piece_first_delay, piece_end_delay, piece_first_day;
  array[n_pieces] int piece_end_day, piece_day_band, piece_weekday_band;
  array[n_cells] int cell_row, cell_age, cell_kind, cell_before;
  array[n_cells] int cell_row_start, cell_end_piece, count;
  vector[n_cells] cell_leaves_open, count_before;
  array[n_open] int open_row, open_cell, open_delay;
  vector[n_open] open_count;
  array[11] int ends;
  array[ends[11]] int effect_scale;
  vector[n_ages] level_mean;
  matrix[n_dates, ends[2]] curve_basis;
  matrix[7, 6] date_contrasts, day_contrasts;
  matrix[3, n_bands] first_bands;
  matrix[n_days, (ends[6] - ends[5]) %/% n_patterns] drift_basis;
  matrix[n_patterns, n_bands] drift_patterns;
  matrix[n_dates, (ends[8] - ends[7]) %/% n_ages] age_basis;
  vector[n_delays] log_hazard_mean;
  matrix[n_delays, ends[10] - ends[9]] hazard_basis;
  vector[11] scale_log_median, scale_log_sd;
}
parameters {
  vector<lower=0>[11] scales;
  vector[ends[11]] z;
}
transformed parameters {
  vector[ends[11]] x = z .* append_row(scales, 1)[effect_scale];
  vector[4] noise = square(scales[8 : 11]);
  noise[1] += square(scales[9]);
  real k = inv_square(scales[8]);
  matrix[n_dates, n_ages] smooth;
  vector[n_dates * n_ages] expected;
  vector[n_delays] hazard = exp(
                                log_hazard_mean
                                + hazard_basis * x[(ends[9] + 1) : ends[10]]);
  vector[n_cells + 1] left;
  {
    vector[n_dates] curve = curve_basis * x[1 : ends[2]];
    vector[7] weekday = date_contrasts * x[(ends[2] + 1) : ends[3]];
    vector[7] report_weekday = exp(
                                   day_contrasts * x[(ends[3] + 1) : ends[4]]);
    vector[7 * n_bands] early = to_vector(
                                          date_contrasts
                                          * to_matrix(
                                                      x[(ends[4] + 1) : ends[5]],
                                                      6, 3)
                                          * first_bands);
    vector[n_days * n_bands] drift = to_vector(
                                               drift_basis
                                               * to_matrix(
                                                           x[(ends[5] + 1) : ends[6]],
                                                           cols(drift_basis),
                                                           n_patterns)
                                               * drift_patterns);
    matrix[n_dates, n_ages] own = age_basis
                                  * to_matrix(x[(ends[7] + 1) : ends[8]],
                                              cols(age_basis), n_ages);
    for (a in 1 : n_ages) {
      for (t in 1 : n_dates) {
        int row = (a - 1) * n_dates + t;
        smooth[t, a] = exp(
                           level_mean[a] + level_sd * x[ends[8] + a]
                           + curve[t] + own[t, a]);
        expected[row] = smooth[t, a] * exp(weekday[row_weekday[row]]);
      }
    }
    vector[n_days] pace;
    for (s in 1 : n_days) {
      pace[s] = report_weekday[day_weekday[s]] / mean(report_weekday)
                * log1p_exp(4 + 4 * x[ends[6] + day_release[s]]) / 4;
    }
    vector[n_pieces] piece;
    for (p in 1 : n_pieces) {
      piece[p] = sum(hazard[piece_first_delay[p] : (piece_end_delay[p] - 1)])
                 * mean(pace[piece_first_day[p] : (piece_end_day[p] - 1)])
                 * exp(
                       drift[piece_day_band[p]]
                       + early[piece_weekday_band[p]]);
    }
    for (c in 1 : n_cells) {
      left[c] = 0;
      if (cell_leaves_open[c] > 0) {
        left[c] = exp(
                      -exp(age_delay_sd * x[ends[10] + cell_age[c]])
                      * sum(
                            piece[cell_row_start[c] : (cell_end_piece[c] - 1)]));
      }
    }
    left[n_cells + 1] = 1;
  }
}
model {
  scales ~ lognormal(scale_log_median, scale_log_sd);
  z ~ std_normal();
  if (!prior_only) {
    for (c in 1 : n_cells) {
      real total = expected[cell_row[c]];
      real before = left[cell_before[c]];
      count[c] ~ neg_binomial_2(
                                (total * (before - left[c]) + 1e-9)
                                * (k + count_before[c])
                                / (k + total * (1 - before)),
                                1 / noise[cell_kind[c]]);
    }
  }
}
generated quantities {
  real growth_rate = log(
                         sum(smooth[n_dates])
                         / sum(smooth[n_dates - growth_dates]))
                     / growth_days;
  real not_yet_reported = 0;
  real cases_last_week = 0;
  {
    vector[n_dates * n_ages] cases = reported;
    real batch = gamma_rng(1 / noise[4], 1 / noise[4]);
    for (i in 1 : n_open) {
      real total = expected[open_row[i]];
      real waiting = left[open_cell[i]];
      real own_noise = 1 / (k + open_count[i]);
      real factor = 1;
      real remaining = 1;
      for (b in 1 : n_bands) {
        if (band_start[b + 1] > open_delay[i]) {
          real share = remaining;
          if (b < n_bands) {
            share *= 1
                     - exp(
                           -sum(
                                hazard[max(open_delay[i], band_start[b]) : (
                                band_start[b + 1] - 1)]));
          }
          remaining -= share;
          if (band_kind[b] == 4) {
            factor += share * (batch - 1);
          } else {
            own_noise += square(share) * noise[band_kind[b]];
          }
        }
      }
      int missing = neg_binomial_2_rng(
                      total * waiting * factor * (k + open_count[i])
                      / (k + total * (1 - waiting)) + 1e-9, 1 / own_noise);
      cases[open_row[i]] += missing;
      not_yet_reported += missing;
    }
    cases_last_week = sum(
                          to_matrix(cases, n_dates, n_ages)[max(1,
                                                                n_dates
                                                                - dates_per_week
                                                                + 1) : n_dates]);
  }
}

