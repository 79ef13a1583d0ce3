// Age-structured transmission fitted to onsets, and scenarios run to the end of
// the epidemic (Kurita et al. 2020). Day 0 is the first date of the onsets.
functions {
  #include functions/counts.stan
  #include functions/transmission.stan
  
  #include functions/epidemic_solvers.stan
  
  #include functions/onsets.stan
  
  /** The n elements after the first few. Unlike `segment`, it allows n = 0. */
  vector after(vector x, int first, int n) {
    return tail(head(x, first + n), n);
  }
  
  /** The density of x, less a constant, when inv_logit(x) has a beta prior. */
  real logit_beta_lpdf(vector x, vector shapes) {
    return shapes[1] * sum(x) - sum(shapes) * sum(log1p_exp(x));
  }
}
data {
  int<lower=1> A; // age classes
  vector<lower=0>[A] population;
  // The row has the contacts. Scaled to a dominant eigenvalue of 1.
  matrix<lower=0>[A, A] contacts;
  
  // Natural history
  int<lower=1> K; // incubation stages
  real<lower=0> given_incubation_days; // the mean, unless it is fitted
  real<lower=0> infectious_days;
  real<lower=0, upper=1> symptomatic;
  real<lower=0> asymptomatic_infectiousness;
  int<lower=0> G; // protected groups
  matrix<lower=0, upper=1>[A, G] protected_class;
  int<lower=0, upper=1> immunity; // or else reduced susceptibility
  int<lower=0> J; // steps of chance in transmission; 0 leaves it out
  
  // Observed incubation periods, in intervals. With none, the mean is given.
  int<lower=0> L;
  vector<lower=0>[L] incubation_from;
  vector<lower=0>[L] incubation_to;
  vector<lower=0>[L] incubation_cases;
  
  // Measures change contacts. The strengths of the first E are estimated.
  int<lower=0> M;
  int<lower=0, upper=M> E;
  matrix[A * A, M] changes;
  vector<lower=0>[E] max_strength;
  int<lower=1> P; // periods between changes
  array[P + 1] int<lower=0> period_start;
  int<lower=1> S; // scenarios; the first is what really happens
  array[S, P] vector<lower=0, upper=1>[M] in_force;
  
  // Each count covers `span` days of one class, from `cell` of an A x T matrix.
  int<lower=1> T;
  int<lower=0> N;
  int<lower=1> span;
  array[N] int<lower=1, upper=A * T> cell;
  vector<lower=0>[N] cases;
  vector<lower=0, upper=1>[A] reported_share;
  // The median and 95% interval of the share of each day's cases reported yet.
  int<lower=0, upper=1> incomplete;
  matrix[3, T] log_completeness;
  row_vector<lower=0>[T] rough_infections; // a day, from the smoothed counts
  // The distinct positive counts, and how often each occurs.
  int<lower=0> D;
  vector<lower=1>[D] distinct_cases;
  vector<lower=1>[D] occurrences;
  
  // Priors
  int<lower=0, upper=1> prior_only;
  vector[2] r0_prior; // log-normal
  vector[2] initial_prior; // log-normal
  vector[2] protection_prior; // beta
  real<lower=0> overdispersion_prior; // half-normal
  vector[2] incubation_prior; // log-normal
  vector[2] strength_prior; // beta, on strength / max_strength
  
  // A simulation is given R0, the number first infected, and protection.
  int<lower=0, upper=1> simulation;
  vector<lower=0>[simulation * (2 + G)] given;
  
  // How to compute. None of this changes the model.
  int<lower=0, upper=1> closed_form;
  int<lower=0> steps_per_day; // 0 for the adaptive solver
  int<lower=0, upper=1> check_solver;
  real<lower=0> pivot_day;
  int<lower=2> U; // unknowns: 2 + G + E + J + incomplete + (L > 0)
  vector[U] centre;
  matrix[U, U] axes;
  matrix[U, G + E] coupling; // zero in the shares' own rows
  vector<lower=0>[2] noise; // the centre and scale of the overdispersion
  
  // What to report
  int<lower=T> horizon; // days to follow; later cases come from the final size
  vector<lower=0, upper=1>[A] admitted_share;
  int<lower=1> stay_days;
  real<lower=0, upper=1> icu_share;
  int<lower=0> Q;
  vector<lower=0>[Q] other_infectious_days;
  int<lower=0, upper=1> with_curves;
  int<lower=0> C;
  array[C] int<lower=1> curve_days;
}
transformed data {
  int fit_incubation = L > 0;
  int points = with_curves * C;
  int fitted_periods = 0;
  for (p in 1 : P) {
    fitted_periods += period_start[p] < T;
  }
  real infectiousness = symptomatic
                        + (1 - symptomatic) * asymptomatic_infectiousness;
  vector[A] seen_share = symptomatic * reported_share;
  real mean_square = symptomatic
                     + (1 - symptomatic) * asymptomatic_infectiousness ^ 2;
  // The variance of the number that one case infects, near a steady state.
  real offspring_variance = 2 * mean_square / infectiousness ^ 2;
  matrix[J, T + 1] elapsed = elapsed_shares(J, T);
  real step_days = 1.0 / max(steps_per_day, 1);
  vector[K + 1] given_rates = stage_rates(K, given_incubation_days,
                                          infectious_days);
  matrix[K + 3, K + 3] given_passage = stage_passage(given_rates, step_days);
}
parameters {
  // The sampler moves in axes that a pilot run has centred and made uncorrelated.
  vector[U] standardised;
  // Its sign means nothing, but lets the sampler cross zero, where counts are
  // Poisson, instead of chasing a long tail on the log scale.
  real<offset=noise[1], multiplier=noise[2]> signed_overdispersion;
}
transformed parameters {
  vector[U] unknowns = centre + axes * standardised;
  vector[G] logit_protection = after(unknowns, 2, G);
  vector[E] logit_strength = after(unknowns, 2 + G, E);
  vector[G + E] shares = inv_logit(after(unknowns, 2, G + E));
  if (G + E > 0) {
    // The others move in line with the shares, not with their logits.
    unknowns += coupling * shares;
  }
  // The data fix these two far more independently than R0 and the first number
  // infected. Like all the above they are shifts, so the Jacobian is constant.
  real log_reproduction = unknowns[1];
  real log_infected_at_pivot = unknowns[2];
  vector[J] luck = after(unknowns, 2 + G + E, J);
  // One error in the completeness, shared by all dates.
  vector[incomplete] error = after(unknowns, 2 + G + E + J, incomplete);
  real incubation_days = fit_incubation ? exp(unknowns[U])
                         : given_incubation_days;
  real overdispersion = abs(signed_overdispersion); // 1 / sqrt(phi)
  vector[G] protection = head(shares, G);
  if (simulation) {
    protection = tail(given, G);
  }
  vector[E] strength_share = tail(shares, E);
  
  vector[A] unprotected = 1 - protected_class * protection;
  vector[E] strength = strength_share .* max_strength;
  vector[M] strengths = append_row(strength, rep_vector(1, M - E));
  vector[K + 1] rates = given_rates;
  if (fit_incubation) {
    rates = stage_rates(K, incubation_days, infectious_days);
  }
  
  real generation_days = sum(inv(rates));
  
  real r0; // of a symptomatic case, with nobody protected
  real growth_rate; // on day 0
  real initial_infected;
  matrix[A, K + 2] initial;
  {
    // The first infections lie along the dominant eigenvector of day 0.
    vector[M] at_first = strengths .* in_force[1, 1];
    matrix[A, A] mixing = changed_contacts(contacts, changes, at_first);
    mixing = diag_post_multiply(mixing, unprotected);
    vector[A] exposure = mixing * dominant_vector(mixing);
    real per_r0 = infectiousness * sum(exposure);
    if (simulation) {
      r0 = given[1];
      growth_rate = growth_from_reproduction(log(r0 * per_r0), rates);
      initial_infected = given[2];
    } else {
      r0 = exp(log_reproduction) / per_r0;
      growth_rate = growth_from_reproduction(log_reproduction, rates);
      initial_infected = exp(log_infected_at_pivot - growth_rate * pivot_day);
    }
    vector[K + 1] seeds = initial_infected * stage_shares(growth_rate, rates);
    initial = initial_state(seeds, exposure, population, unprotected,
                            immunity);
  }
  // The force of infection on class a is risk[a] * sum(C[a, b] I[b] / N[b]).
  vector[A] risk = rep_vector(r0 * infectiousness / infectious_days, A);
  if (!immunity) {
    risk = risk .* unprotected;
  }
}
model {
  if (simulation) {
    // Nothing is fitted, but the sampler needs somewhere to walk.
    standardised ~ std_normal();
  } else {
    log(r0) ~ normal(r0_prior[1], r0_prior[2]);
    log(initial_infected) ~ normal(initial_prior[1], initial_prior[2]);
    logit_protection ~ logit_beta(protection_prior);
    logit_strength ~ logit_beta(strength_prior);
    error ~ std_normal();
    luck ~ std_normal();
    if (fit_incubation) {
      unknowns[U] ~ normal(incubation_prior[1], incubation_prior[2]);
    }
  }
  signed_overdispersion ~ normal(0, overdispersion_prior);
  
  if (!prior_only) {
    matrix[A, T] onsets;
    if (closed_form) {
      onsets = exponential_onsets(initial[ : , K] * rates[K], growth_rate, T);
    } else {
      matrix[K + 3, K + 3] passage = given_passage;
      if (fit_incubation) {
        passage = stage_passage(rates, step_days);
      }
      array[P] matrix[A, A] transmission;
      transmission = by_period(risk, population, contacts, changes,
                               strengths, in_force[1]);
      onsets = daily_onsets(initial, transmission, period_start, rates,
                            passage, steps_per_day, T);
    }
    onsets = with_luck(onsets, luck, elapsed, rough_infections,
                       offspring_variance, generation_days);
    vector[N] expected = expected_counts(onsets, seen_share,
                                         log_completeness, error, cell, span);
    cases ~ counts(expected, overdispersion, distinct_cases, occurrences);
    
    if (fit_incubation) {
      vector[L] chance = erlang_survival(incubation_from, K, rates[1])
                         - erlang_survival(incubation_to, K, rates[1]);
      target += dot_product(incubation_cases, log(chance));
    }
  }
}
generated quantities {
  real doubling_time = log2() / abs(growth_rate); // or halving time
  // Of the next-generation matrix: without measures, and on the last fitted day.
  real eigenvalue;
  real eigenvalue_now;
  // The R0 that gives the same early growth under another infectious period.
  vector[Q] r0_by_infectious_days;
  {
    vector[A] weight = r0 * infectiousness * unprotected;
    vector[M] at_last = strengths .* in_force[1, fitted_periods];
    matrix[A, A] now = changed_contacts(contacts, changes, at_last);
    eigenvalue = dominant_value(diag_pre_multiply(weight, contacts));
    eigenvalue_now = dominant_value(diag_pre_multiply(weight, now));
    vector[Q] other = fmax(1 + growth_rate * other_infectious_days, 0);
    r0_by_infectious_days = r0 * other / (1 + growth_rate * infectious_days);
  }
  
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
  vector[with_curves * N] expected_cases;
  vector[with_curves * N] replicated_cases;
  vector[with_curves * N] log_likelihood;
  // Departures from the adaptive solver; the last two are shares of the peak.
  real density_error = 0;
  real fit_error = 0;
  real scenario_error = 0;
  {
    matrix[K + 3, K + 3] passage = given_passage;
    if (fit_incubation) {
      passage = stage_passage(rates, step_days);
    }
    // The baseline's fitted days, by the chosen solver and by the adaptive one.
    matrix[A, T] fitted;
    matrix[A, T] reference;
    
    // Every scenario starts from the same draw, so their ratios are paired.
    for (s in 1 : S) {
      array[P] matrix[A, A] transmission;
      transmission = by_period(risk, population, contacts, changes,
                               strengths, in_force[s]);
      matrix[A, horizon + K + 2] course;
      course = epidemic(initial, transmission, period_start, rates, passage,
                        steps_per_day, horizon);
      matrix[A, horizon] onsets = block(course, 1, 1, A, horizon);
      matrix[A, K + 2] last = block(course, 1, horizon + 1, A, K + 2);
      vector[A] later = onsets_to_come(last, transmission[P], rates);
      row_vector[horizon] daily = rep_row_vector(symptomatic, A) * onsets;
      row_vector[horizon] admitted = symptomatic * admitted_share' * onsets;
      row_vector[horizon] inpatients = moving_sum(admitted, stay_days);
      
      cases_after_horizon[s] = symptomatic * sum(later);
      total_cases[s] = sum(daily) + cases_after_horizon[s];
      relative_cases[s] = total_cases[s] / total_cases[1];
      peak_cases[s] = max(daily);
      peak_day[s] = day_of_peak(daily);
      peak_inpatients[s] = max(inpatients);
      peak_icu[s] = icu_share * peak_inpatients[s];
      if (with_curves) {
        case_curve[s] = daily[curve_days];
        inpatient_curve[s] = inpatients[curve_days];
      }
      if (s == 1) {
        fitted = block(onsets, 1, 1, A, T);
      }
      if (check_solver) {
        matrix[A, horizon] exact;
        exact = daily_onsets(initial, transmission, period_start, rates,
                             passage, 0, horizon);
        scenario_error = fmax(scenario_error, departure(onsets, exact));
        if (s == 1) {
          reference = block(exact, 1, 1, A, T);
        }
      }
    }
    
    if (N > 0) {
      if (closed_form) {
        vector[A] onset_rate = initial[ : , K] * rates[K];
        fitted = exponential_onsets(onset_rate, growth_rate, T);
      }
      fitted = with_luck(fitted, luck, elapsed, rough_infections,
                         offspring_variance, generation_days);
      vector[N] expected;
      expected = expected_counts(fitted, seen_share, log_completeness, error,
                                 cell, span);
      if (with_curves) {
        real phi = precision(overdispersion);
        expected_cases = expected;
        log_likelihood = pointwise_counts(cases, expected, overdispersion);
        for (n in 1 : N) {
          real rate = expected[n] * gamma_rng(phi, phi);
          replicated_cases[n] = poisson_count_rng(rate);
        }
      }
      if (check_solver) {
        reference = with_luck(reference, luck, elapsed, rough_infections,
                              offspring_variance, generation_days);
        vector[N] exact;
        exact = expected_counts(reference, seen_share, log_completeness,
                                error, cell, span);
        real ours = counts_lpdf(cases | expected, overdispersion,
                                distinct_cases, occurrences);
        real theirs = counts_lpdf(cases | exact, overdispersion,
                                  distinct_cases, occurrences);
        density_error = abs(ours - theirs);
        fit_error = departure(fitted, reference);
      }
    }
  }
}

