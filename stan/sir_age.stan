// Age-structured transmission fitted to onsets, and scenarios run to the end of
// the epidemic (Kurita et al. 2020). Day 0 is the first date of the onsets.
functions {
  #include functions/counts.stan
  #include functions/uncertain.stan
  
  #include functions/unknowns.stan
  
  #include functions/transmission.stan
  
  #include functions/epidemic_solvers.stan
  
  #include functions/luck.stan
  
  #include functions/onsets.stan
}
data {
  int<lower=1> A; // age classes
  vector<lower=0>[A] population;
  // The row has the contacts. Scaled to a dominant eigenvalue of 1.
  matrix<lower=0>[A, A] contacts;
  
  // Natural history
  int<lower=1> K; // incubation stages
  real<lower=0> given_incubation_days; // the mean, unless it is fitted
  real<lower=0> infectious_days; // the mean, or its typical value if uncertain
  vector[4] infectious_spec;
  int<lower=0, upper=1> uncertain_period;
  real<lower=0, upper=1> symptomatic;
  real<lower=0> asymptomatic_infectiousness;
  int<lower=0> G; // protected groups
  matrix<lower=0, upper=1>[A, G] protected_class;
  int<lower=0, upper=1> immunity; // or else reduced susceptibility
  
  // Chance in transmission: steps of a walk, and ways for the mix of ages to stray.
  int<lower=0> J;
  int<lower=0> X;
  matrix[A, X] age_luck_scale;
  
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
  // All transmission changes once, on an unknown day and by an unknown factor.
  int<lower=0, upper=1> turning;
  real<lower=0> turn_width;
  
  // Each count covers `span` days of one class, from `cell` of an A x T matrix.
  int<lower=1> T;
  int<lower=0> N;
  int<lower=1> span;
  array[N] int<lower=1, upper=A * T> cell;
  vector<lower=0>[N] cases;
  matrix<lower=0, upper=1>[A, T] counted; // the classes and days that they cover
  vector<lower=0>[A] seen; // their totals
  vector<lower=0, upper=1>[A] reported_share; // its typical value if uncertain
  int<lower=0> H; // age bands whose reported share is uncertain
  matrix<lower=0, upper=1>[A, H] share_class;
  array[H] vector[4] share_spec;
  real<lower=0, upper=1> known_age; // cases with no age are not in the counts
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
  vector[2] turn_day_prior; // beta, on its share of the fitted days
  vector[2] turn_multiplier_prior; // log-normal
  
  // A simulation is given R0, the number first infected, and protection.
  int<lower=0, upper=1> simulation;
  vector<lower=0>[simulation * (2 + G)] given;
  
  // How to compute. None of this changes the model.
  int<lower=0, upper=1> closed_form;
  int<lower=0> steps_per_day; // 0 for the adaptive solver
  int<lower=0, upper=1> check_solver;
  real<lower=0> pivot_day;
  vector<lower=0>[T] pivot_weights; // whose mean day that is, if there is a turn
  int<lower=3> U; // unknowns
  vector[U] centre;
  matrix[U, U] axes;
  matrix[U, G + E] coupling; // zero in the shares' own rows
  
  // What to report
  int<lower=T + 1> horizon; // days to follow; later cases come from the final size
  vector<lower=0, upper=1>[A] admitted_share;
  int<lower=1> stay_days;
  real<lower=0, upper=1> icu_share;
  int<lower=0> Q;
  vector<lower=0>[Q] other_infectious_days;
  int<lower=0> B;
  matrix<lower=0, upper=1>[T, B] in_stretch; // days, in stretches to judge the fit by
  int<lower=0, upper=1> with_curves;
  int<lower=0> C;
  array[C] int<lower=1> curve_days;
}
transformed data {
  int fit_incubation = L > 0;
  int fit_rates = fit_incubation || uncertain_period;
  int points = with_curves * C;
  int ahead = horizon - T;
  int fitted_periods = 0;
  array[P + 1] int later_start;
  for (p in 1 : (P + 1)) {
    fitted_periods += period_start[p] < T;
    later_start[p] = max(period_start[p] - T, 0);
  }
  // How many unknowns come before each of these.
  int at_turn = 2 + G + E;
  int at_shares = at_turn + 2 * turning;
  int at_luck = at_shares + H;
  int at_error = at_luck + J + X;
  int at_period = at_error + incomplete;
  
  real infectiousness = symptomatic
                        + (1 - symptomatic) * asymptomatic_infectiousness;
  real mean_square = symptomatic
                     + (1 - symptomatic) * asymptomatic_infectiousness ^ 2;
  // The variance of the number that one case infects, near a steady state.
  real offspring_variance = 2 * mean_square / infectiousness ^ 2;
  matrix[J, T + 1] elapsed = elapsed_shares(J, T);
  real step_days = 1.0 / max(steps_per_day, 1);
  vector[K + 1] given_rates = stage_rates(K, given_incubation_days,
                                          infectious_days);
  real given_generation = given_incubation_days + infectious_days;
  matrix[K + 3, K + 3] given_passage = stage_passage(given_rates, step_days);
}
parameters {
  // The sampler moves in axes that a survey has centred and made uncorrelated.
  vector[U] standardised;
}
transformed parameters {
  vector[U] unknowns = centre + axes * standardised;
  vector[G + E] shares = inv_logit(after(unknowns, 2, G + E));
  if (G + E > 0) {
    // The others move in line with the shares, not with their logits.
    unknowns += coupling * shares;
  }
  real overdispersion = overdispersion_prior * half_normal_at(unknowns[U]); // 1 / sqrt(phi)
  // One error in the completeness, shared by all dates.
  vector[incomplete] error = after(unknowns, at_error, incomplete);
  
  real incubation_days = given_incubation_days;
  real infectious_period = infectious_days;
  vector[K + 1] rates = given_rates;
  if (uncertain_period) {
    infectious_period = uncertain_at(infectious_spec,
                                     unknowns[at_period + 1]);
  }
  if (fit_incubation) {
    incubation_days = exp(unknowns[U - 1]);
  }
  if (fit_rates) {
    rates = stage_rates(K, incubation_days, infectious_period);
  }
  real generation_days = incubation_days + infectious_period;
  
  vector[G] protection = head(shares, G);
  if (simulation) {
    protection = tail(given, G);
  }
  vector[A] unprotected = 1 - protected_class * protection;
  vector[E] strength_share = tail(shares, E);
  vector[E] strength = strength_share .* max_strength;
  vector[M] strengths = append_row(strength, rep_vector(1, M - E));
  vector[3 * turning] turn;
  if (turning) {
    turn = [T * inv_logit(unknowns[at_turn + 1]), turn_width,
            exp(unknowns[at_turn + 2])]';
  }
  
  vector[H] uncertain_share;
  vector[A] seen_share = symptomatic * reported_share;
  real reporting = 1; // as a multiple of the typical share
  if (H > 0) {
    for (h in 1 : H) {
      uncertain_share[h] = share_at(share_spec[h], unknowns[at_shares + h]);
    }
    seen_share = seen_share .* (1 - share_class * rep_vector(1, H))
                 + symptomatic * known_age * share_class * uncertain_share;
    reporting = dot_product(population, seen_share)
                / (symptomatic * dot_product(population, reported_share));
  }
  
  vector[J] luck = after(unknowns, at_luck, J);
  vector[X] age_luck = after(unknowns, at_luck + J, X);
  vector[A] age_shift = rep_vector(0, A);
  if (X > 0) {
    age_shift = age_luck_scale * age_luck * sqrt(reporting);
  }
  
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
      // The counts fix the curve's slope and its height at the pivot far more
      // independently than R0 and the first number infected.
      real log_reproduction = unknowns[1] * generation_days
                              / given_generation;
      r0 = exp(log_reproduction) / per_r0;
      growth_rate = growth_from_reproduction(log_reproduction, rates);
      real rise = growth_rate * pivot_day;
      if (turning) {
        real bend = growth_from_reproduction(log_reproduction + log(turn[3]),
                      rates)
                    - growth_rate;
        vector[T] since = linspaced_vector(T, 1, T)
                          - (turn[1] + incubation_days / 2);
        rise += bend * turn_width
                * dot_product(pivot_weights, log1p_exp(since / turn_width));
      }
      initial_infected = exp(unknowns[2] - rise) / reporting;
    }
    vector[K + 1] seeds = initial_infected * stage_shares(growth_rate, rates);
    initial = initial_state(seeds, exposure, population, unprotected,
                            immunity);
  }
  // The force of infection on class a is risk[a] * sum(C[a, b] I[b] / N[b]).
  vector[A] risk = rep_vector(r0 * infectiousness / infectious_period, A);
  if (!immunity) {
    risk = risk .* unprotected;
  }
}
model {
  if (simulation) {
    // Nothing is fitted, but the sampler needs somewhere to walk.
    standardised ~ std_normal();
  } else {
    // Of the changes of variable above, only the slope's is more than a shift.
    target += log(generation_days);
    log(r0) ~ normal(r0_prior[1], r0_prior[2]);
    log(initial_infected) ~ normal(initial_prior[1], initial_prior[2]);
    after(unknowns, 2, G) ~ logit_beta(protection_prior);
    after(unknowns, 2 + G, E) ~ logit_beta(strength_prior);
    if (turning) {
      after(unknowns, at_turn, 1) ~ logit_beta(turn_day_prior);
      log(turn[3]) ~ normal(turn_multiplier_prior[1],
                            turn_multiplier_prior[2]);
    }
    for (h in 1 : H) {
      target += share_prior(share_spec[h], unknowns[at_shares + h]);
    }
    // Luck, the error in completeness, the infectious period, the overdispersion.
    after(unknowns, at_luck, J + X + incomplete + uncertain_period) ~ std_normal
    ();
    unknowns[U] ~ std_normal();
    if (fit_incubation) {
      log(incubation_days) ~ normal(incubation_prior[1], incubation_prior[2]);
    }
  }
  
  if (!prior_only) {
    matrix[A, T] onsets;
    if (closed_form) {
      onsets = exponential_onsets(initial[ : , K] * rates[K], growth_rate, T);
    } else {
      matrix[K + 3, K + 3] passage = given_passage;
      if (fit_rates) {
        passage = stage_passage(rates, step_days);
      }
      array[P] matrix[A, A] transmission;
      transmission = by_period(risk, population, contacts, changes,
                               strengths, in_force[1]);
      onsets = daily_onsets(initial, transmission, period_start, turn, rates,
                            passage, steps_per_day, T);
    }
    if (J > 0) {
      row_vector[T] walk = luck_walk(luck, elapsed,
                                     rough_infections / reporting,
                                     offspring_variance, generation_days);
      onsets = with_luck(onsets, walk, age_shift);
    }
    onsets = reported_onsets(onsets, seen_share, log_completeness, error);
    cases ~ counts(expected_counts(onsets, cell, span), overdispersion,
                   distinct_cases, occurrences);
    
    if (fit_incubation) {
      vector[L] chance = erlang_survival(incubation_from, K, rates[1])
                         - erlang_survival(incubation_to, K, rates[1]);
      target += dot_product(incubation_cases, log(chance));
    }
  }
}
#include sir_age_results.inc
