/**
 * Age-structured transmission: susceptible, incubating in stages, infectious.
 *
 * A state has one row per age class. Its columns count the people in each
 * incubation stage, then the infectious, then the susceptible. `rates` holds
 * the daily rate of leaving each stage, the infectious stage last. In a
 * transmission matrix, cell [a, b] is the daily risk to one susceptible in
 * class a from one infectious person in class b.
 */

/** The dominant eigenvector of a non-negative matrix, scaled to sum to 1. */
vector dominant_vector(matrix m) {
  int A = rows(m);
  // The added diagonal keeps the powers of a periodic matrix from cycling.
  matrix[A, A] power = m / (sum(m) + 1e-300);
  power += diag_matrix(rep_vector(0.1 / A, A));
  for (round in 1 : 3) {
    for (squaring in 1 : 4) {
      power = power * power;
    }
    power /= sum(power);
  }
  return power * rep_vector(1, A);
}

real dominant_value(matrix m) {
  return sum(m * dominant_vector(m));
}

/**
 * The growth rate r that a reproduction number R implies, from the Euler-Lotka
 * equation R = prod(1 + r / rates). In u = log(1 + r / min(rates)) its
 * logarithm is convex and increasing, so Newton's method converges from any u.
 */
real growth_from_reproduction(real log_reproduction, vector rates) {
  real slowest = min(rates);
  vector[rows(rates)] relative = slowest ./ rates;
  real u = log_reproduction / sum(relative);
  for (iteration in 1 : 6) {
    vector[rows(rates)] factors = 1 - relative + relative * exp(u);
    u -= (sum(log(factors)) - log_reproduction)
         / (exp(u) * sum(relative ./ factors));
  }
  return slowest * expm1(u);
}

/** How the infected are spread over the stages during steady growth. */
vector stage_shares(real growth, vector rates) {
  vector[rows(rates)] log_passing = -log1p(growth ./ rates);
  vector[rows(rates)] shares = exp(cumulative_sum(log_passing)) ./ rates;
  return shares / sum(shares);
}

/** Contacts under measures of the given strengths. Their changes add. */
matrix changed_contacts(matrix contacts, matrix changes, vector strength) {
  int A = rows(contacts);
  matrix[A, A] changed = contacts;
  if (cols(changes) > 0) {
    changed = fmax(changed + to_matrix(changes * strength, A, A), 0);
  }
  return changed;
}

/**
 * The onsets, symptomatic or not, still to come in each class if transmission
 * stays as it is. It solves the final-size equation by Newton's method, which
 * descends from "everyone" to the largest root.
 */
vector onsets_to_come(matrix state, matrix transmission, vector rates) {
  int A = rows(state);
  int K = rows(rates) - 1;
  matrix[A, A] risk = transmission / rates[K + 1];
  vector[A] incubating = state[ : , 1 : K] * rep_vector(1, K);
  vector[A] infected = incubating + state[ : , K + 1];
  vector[A] susceptible = state[ : , K + 2];
  vector[A] infections = susceptible;
  for (iteration in 1 : 30) {
    vector[A] hazard = risk * (infected + infections);
    infections -= (diag_matrix(rep_vector(1, A))
                   - diag_pre_multiply(susceptible .* exp(-hazard), risk))
                  \ (infections + susceptible .* expm1(-hazard));
  }
  return incubating + infections;
}

/** The chance that an Erlang period with K stages outlasts each time. */
vector erlang_survival(vector times, int K, real rate) {
  vector[rows(times)] term = exp(-rate * times);
  vector[rows(times)] survival = term;
  for (k in 1 : (K - 1)) {
    term = term .* times * (rate / k);
    survival += term;
  }
  return survival;
}

vector stage_rates(int K, real incubation_days, real infectious_days) {
  return append_row(rep_vector(K / incubation_days, K), 1 / infectious_days);
}

/**
 * The state on day 0, from the number first infected in each stage. They fall
 * on each class in proportion to its exposure, as a hazard, so that they never
 * outnumber the susceptible.
 */
matrix initial_state(vector seeds, vector exposure, vector population,
                     vector unprotected, int immunity) {
  int A = rows(population);
  vector[A] at_risk = population;
  vector[A] hazard = exposure;
  if (immunity) {
    at_risk = at_risk .* unprotected;
  } else {
    hazard = hazard .* unprotected;
  }
  hazard *= sum(seeds) / dot_product(at_risk, hazard);
  vector[A] infected = -at_risk .* expm1(-hazard);
  return append_col(infected * (seeds' / sum(seeds)),
                    at_risk .* exp(-hazard));
}

/**
 * The state once the infected have been multiplied by `factor`, and `more`
 * people than expected have fallen ill. Both come out of the susceptible.
 */
matrix corrected_state(matrix state, real factor, vector more) {
  int K = cols(state) - 2;
  vector[rows(state)] incubating = state[ : , 1 : K] * rep_vector(1, K);
  vector[rows(state)] left = state[ : , K + 2] - more
                             - (factor - 1) * incubating;
  matrix[rows(state), K + 2] corrected = factor * state;
  corrected[ : , K + 2] = fmax(left, 0);
  return corrected;
}

/** One transmission matrix for each period's set of measures in force. */
array[] matrix by_period(vector risk, vector population, matrix contacts,
                         matrix changes, vector strengths,
                         array[] vector in_force) {
  int A = rows(population);
  matrix[A, A] per_contact = risk * inv(population)';
  array[size(in_force)] matrix[A, A] transmission;
  for (p in 1 : size(in_force)) {
    vector[rows(strengths)] acting = strengths .* in_force[p];
    matrix[A, A] changed = changed_contacts(contacts, changes, acting);
    transmission[p] = per_contact .* changed;
  }
  return transmission;
}
