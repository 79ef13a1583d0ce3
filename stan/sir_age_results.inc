generated quantities {
  real doubling_time = log2() / abs(growth_rate); // or halving time
  real turn_day = 0;
  real turn_multiplier = 1;
  real turned_now = 1; // the scenarios keep transmission as the turn has left it
  if (turning) {
    turn_day = turn[1];
    turn_multiplier = turn[3];
    turned_now = turned(rep_vector(T, 1), turn)[1];
  }
  // Of the next-generation matrix: without measures, and on the last fitted day.
  real eigenvalue;
  real eigenvalue_now;
  real r_now; // allowing for those already infected too
  // The R0 that gives the same early growth under another infectious period.
  vector[Q] r0_by_infectious_days;
  {
    vector[A] weight = r0 * infectiousness * unprotected;
    vector[M] at_last = strengths .* in_force[1, fitted_periods];
    matrix[A, A] now = turned_now
                       * changed_contacts(contacts, changes, at_last);
    eigenvalue = dominant_value(diag_pre_multiply(weight, contacts));
    eigenvalue_now = dominant_value(diag_pre_multiply(weight, now));
    vector[Q] other = fmax(1 + growth_rate * other_infectious_days, 0);
    r0_by_infectious_days = r0 * other
                            / (1 + growth_rate * infectious_period);
  }
  
  real cases_to_date; // those seen, and those that the model says were not
  row_vector[B] steady_cases; // the counts expected with no luck
  vector[with_curves * N] expected_cases;
  vector[with_curves * N] replicated_cases;
  vector[with_curves * N] log_likelihood;
  vector[S] total_cases;
  vector[S] relative_cases;
  vector[S] peak_cases;
  vector[S] peak_day;
  vector[S] peak_inpatients;
  vector[S] peak_icu;
  vector[S] cases_after_horizon;
  vector[points] curve_day = head(to_vector(curve_days) - 1, points);
  matrix[S, points] case_curve;
  matrix[S, points] inpatient_curve;
  // Departures from the adaptive solver; the last two are shares of the peak.
  real density_error = 0;
  real fit_error = 0;
  real scenario_error = 0;
  {
    matrix[K + 3, K + 3] passage = given_passage;
    if (fit_rates) {
      passage = stage_passage(rates, step_days);
    }
    row_vector[T] walk = rep_row_vector(0, T);
    if (J > 0) {
      walk = luck_walk(luck, elapsed, rough_infections / reporting,
                       offspring_variance, generation_days);
    }
    vector[T] all_days = rep_vector(1, T);
    vector[A] expected_past; // the baseline's onsets so far, with no luck
    vector[A] true_past; // and as they were
    
    // Every scenario starts from the same draw, so their ratios are paired.
    for (s in 1 : S) {
      array[P] matrix[A, A] transmission;
      transmission = by_period(risk, population, contacts, changes,
                               strengths, in_force[s]);
      matrix[A, T + K + 2] so_far;
      so_far = turning_epidemic(initial, transmission, period_start, turn,
                                rates, passage, steps_per_day, T);
      matrix[A, T] past = block(so_far, 1, 1, A, T);
      if (check_solver) {
        matrix[A, horizon] ours;
        ours = daily_onsets(initial, transmission, period_start, turn, rates,
                            passage, steps_per_day, horizon);
        matrix[A, horizon] exact;
        exact = daily_onsets(initial, transmission, period_start, turn,
                             rates, passage, 0, horizon);
        scenario_error = fmax(scenario_error, departure(ours, exact));
        if (s == 1 && N > 0) {
          array[2] matrix[A, T] ways = {past, block(exact, 1, 1, A, T)};
          if (closed_form) {
            ways[1] = exponential_onsets(initial[ : , K] * rates[K],
                                         growth_rate, T);
          }
          vector[2] density;
          for (way in 1 : 2) {
            matrix[A, T] part = with_luck(ways[way], walk, age_shift);
            part = reported_onsets(part, seen_share, log_completeness, error);
            vector[N] expected = expected_counts(part, cell, span);
            density[way] = counts_lpdf(cases | expected, overdispersion, distinct_cases, occurrences);
          }
          density_error = abs(density[1] - density[2]);
          fit_error = departure(ways[1], ways[2]);
        }
      }
      
      if (s == 1) {
        matrix[A, T] lucky = with_luck(past, walk, age_shift);
        matrix[A, T] reported = reported_onsets(lucky, seen_share,
                                                log_completeness, error);
        vector[A] unseen = fmax((symptomatic * lucky - reported .* counted)
                                * all_days, 0);
        unseen = fmin(unseen, fmax(symptomatic * population - seen, 0));
        expected_past = past * all_days;
        true_past = (seen + unseen) / symptomatic;
        cases_to_date = sum(unseen);
        if (!prior_only) {
          // A count with a Poisson's mean and variance, which needs no branch.
          cases_to_date = sum(seen) + round(gamma_rng(sum(unseen) + 1e-9, 1));
        }
        cases_to_date = fmin(cases_to_date, sum(population));
        if (B > 0) {
          matrix[A, T] steady = reported_onsets(past, seen_share,
                                                log_completeness, 0 * error);
          steady_cases = rep_row_vector(1, A) * (steady .* counted)
                         * in_stretch;
        }
        if (with_curves && N > 0) {
          real phi = precision(overdispersion);
          expected_cases = expected_counts(reported, cell, span);
          log_likelihood = pointwise_counts(cases, expected_cases,
                                            overdispersion);
          for (n in 1 : N) {
            real rate = expected_cases[n] * gamma_rng(phi, phi);
            replicated_cases[n] = poisson_count_rng(rate);
          }
        }
      }
      
      // The future starts from what happened. A scenario with another past takes
      // less of that luck, the further its past is from the real one.
      real ratio = sum(past * all_days) / sum(expected_past);
      real likeness = fmin(ratio, inv(ratio));
      vector[A] more = likeness * (true_past - expected_past);
      matrix[A, K + 2] state = block(so_far, 1, T + 1, A, K + 2);
      state = corrected_state(state, exp(likeness * walk[T]), more);
      if (s == 1) {
        matrix[A, A] daily_spread = diag_pre_multiply(state[ : , K + 2],
                                                      transmission[fitted_periods]);
        r_now = turned_now * infectious_period * dominant_value(daily_spread);
      }
      if (turning) {
        transmission = by_period(turned_now * risk, population, contacts,
                                 changes, strengths, in_force[s]);
      }
      matrix[A, ahead + K + 2] course = epidemic(state, transmission,
                                                 later_start, rates, passage,
                                                 steps_per_day, ahead);
      matrix[A, ahead] future = block(course, 1, 1, A, ahead);
      matrix[A, K + 2] last = block(course, 1, ahead + 1, A, K + 2);
      cases_after_horizon[s] = symptomatic
                               * fmax(sum(onsets_to_come(last,
                                                         transmission[P],
                                                         rates)),
                                      0);
      real before = likeness * cases_to_date
                    + symptomatic * sum(expected_past) * (ratio - likeness);
      
      matrix[A, horizon] onsets = append_col(with_luck(past, likeness * walk,
                                                       likeness * age_shift),
                                             future);
      row_vector[horizon] daily = rep_row_vector(symptomatic, A) * onsets;
      row_vector[horizon] admitted = symptomatic * admitted_share' * onsets;
      row_vector[horizon] inpatients = moving_sum(admitted, stay_days);
      total_cases[s] = before + sum(tail(daily, ahead))
                       + cases_after_horizon[s];
      total_cases[s] = fmin(total_cases[s], sum(population));
      relative_cases[s] = total_cases[s] / total_cases[1];
      peak_cases[s] = max(daily);
      peak_day[s] = day_of_peak(daily);
      peak_inpatients[s] = max(inpatients);
      peak_icu[s] = icu_share * peak_inpatients[s];
      if (with_curves) {
        case_curve[s] = daily[curve_days];
        inpatient_curve[s] = inpatients[curve_days];
      }
    }
  }
}
