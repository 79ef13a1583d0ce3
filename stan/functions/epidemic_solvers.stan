/**
 * Three ways to follow the epidemic of transmission.stan. Each gives the daily
 * onsets, symptomatic or not, with one row per age class and one column a day.
 */

/**
 * What a turn multiplies transmission by at each time: it moves from 1 to its
 * full effect along a logistic curve. A turn is [day, width, multiplier].
 */
vector turned(vector times, vector turn) {
  return 1 + (turn[3] - 1) * inv_logit((times - turn[1]) / turn[2]);
}

/**
 * Closed form. While few have been infected and contacts do not change, the
 * system is linear, and a state on its dominant eigenvector grows steadily.
 */
matrix exponential_onsets(vector onset_rate, real growth, int days) {
  // expm1(growth) / growth, as a series that is finite at zero.
  real first_day = exp(growth / 2)
                   * (1 + growth ^ 2 / 24 + growth ^ 4 / 1920);
  return (onset_rate * first_day)
         * exp(growth * linspaced_row_vector(days, 0, days - 1));
}

/**
 * The passage through the stages in a step of h days, which is linear and the
 * same at all ages, and so is solved exactly, once.
 * Rows: the people in each stage at the start, the infection rate at the start,
 * and the infections during the step, over which that rate changes linearly.
 * Columns: the people in each stage at the end, onsets, and infectious days.
 */
matrix stage_passage(vector rates, real h) {
  int n = rows(rates);
  // After the stages: onsets, infectious days, the infection rate, its slope.
  matrix[n + 4, n + 4] flow = rep_matrix(0, n + 4, n + 4);
  for (k in 1 : (n - 1)) {
    flow[k, k] = -rates[k];
    flow[k, k + 1] = rates[k];
  }
  flow[n, n] = -rates[n];
  flow[n - 1, n + 1] = rates[n - 1];
  flow[n, n + 2] = 1;
  flow[n + 3, 1] = 1;
  flow[n + 4, n + 3] = 1;
  // exp(flow * h) by scaling and squaring: matrix_exp is slow to differentiate.
  flow *= h / 1024;
  matrix[n + 4, n + 4] one = diag_matrix(rep_vector(1, n + 4));
  matrix[n + 4, n + 4] power = one;
  for (k in 0 : 3) {
    power = one + flow * power / (4 - k);
  }
  for (squaring in 1 : 10) {
    power = power * power;
  }
  matrix[n + 4, n + 2] passage = power[ : , 1 : (n + 2)];
  // The slope is 2 (infections - h * rate) / h^2.
  return append_row(passage[1 : n],
                    append_row(passage[n + 3] - passage[n + 4] * (2 / h),
                               passage[n + 4] * (2 / h ^ 2)));
}

/**
 * Fixed steps of an exponential integrator: only the infection rate is
 * approximated, so short stages cannot make it unstable. Returns the daily
 * onsets with the final state to their right.
 */
matrix stepped_onsets(matrix state, matrix transmission, vector turn,
                      matrix passage, int steps_per_day, int days) {
  int A = rows(state);
  int n = cols(state) - 1;
  // A step's own infections barely add to its infectious days: for that part,
  // the infection rate is taken as constant.
  vector[n + 1] infectious_days = passage[1 : (n + 1), n + 2];
  infectious_days[n + 1] += passage[n + 2, n + 2] / steps_per_day;
  matrix[n + 2, n] to_stages = passage[ : , 1 : n];
  vector[n + 2] to_onsets = passage[ : , n + 1];
  matrix[A, A] log_escape = -transmission;
  matrix[A, n] infected = state[ : , 1 : n];
  vector[A] susceptible = state[ : , n + 1];
  matrix[A, days] onsets;
  // The turn's multiplier at the start and the middle of each step.
  int halves = 2 * steps_per_day * days;
  vector[rows(turn) > 0 ? halves + 1 : 0] scale;
  if (rows(turn) > 0) {
    scale = turned(linspaced_vector(halves + 1, 0, days), turn);
  }
  for (day in 1 : days) {
    vector[A] today;
    for (i in 1 : steps_per_day) {
      vector[A] rate = susceptible .* (transmission * infected[ : , n]);
      int middle = 2 * ((day - 1) * steps_per_day + i);
      if (rows(turn) > 0) {
        rate *= scale[middle - 1];
      }
      matrix[A, n + 1] start = append_col(infected, rate);
      vector[A] escape = log_escape * (start * infectious_days);
      if (rows(turn) > 0) {
        escape *= scale[middle];
      }
      vector[A] change = susceptible .* expm1(escape);
      matrix[A, n + 2] whole = append_col(start, -change);
      susceptible += change;
      infected = whole * to_stages;
      today = i == 1 ? whole * to_onsets : today + whole * to_onsets;
    }
    onsets[ : , day] = today;
  }
  return append_col(onsets, append_col(infected, susceptible));
}

/** The differential equations: the state by columns, then cumulative onsets. */
vector epidemic_flow(real t, vector y, matrix transmission, vector turn,
                     vector rates) {
  int A = rows(transmission);
  int n = rows(rates);
  vector[rows(y)] slope;
  real scale = 1 + (turn[3] - 1) * inv_logit((t - turn[1]) / turn[2]);
  for (a in 1 : A) {
    real force = 0;
    for (b in 1 : A) {
      force += transmission[a, b] * y[(n - 1) * A + b];
    }
    real entering = scale * force * y[n * A + a];
    slope[n * A + a] = -entering;
    for (k in 1 : n) {
      real leaving = rates[k] * y[(k - 1) * A + a];
      slope[(k - 1) * A + a] = entering - leaving;
      entering = leaving;
    }
    slope[(n + 1) * A + a] = rates[n - 1] * y[(n - 2) * A + a];
  }
  return slope;
}

/** Stan's adaptive solver, the reference. Returns what stepped_onsets does. */
matrix adaptive_onsets(matrix state, matrix transmission, vector turn,
                       vector rates, int days) {
  int A = rows(state);
  int size = num_elements(state);
  vector[size + A] start = append_row(to_vector(state), rep_vector(0, A));
  array[days] real times = linspaced_array(days, 1, days);
  array[days] vector[size + A] y;
  vector[3] or_none = rep_vector(1, 3);
  if (rows(turn) > 0) {
    or_none = turn;
  }
  y = ode_rk45_tol(epidemic_flow, start, 0.0, times, 1e-7, 1e-7, 1000000,
                   transmission, or_none, rates);
  matrix[A, days + 1] so_far = rep_matrix(0, A, days + 1);
  for (day in 1 : days) {
    so_far[ : , day + 1] = tail(y[day], A);
  }
  matrix[A, days] onsets = so_far[ : , 2 : (days + 1)]
                           - so_far[ : , 1 : days];
  matrix[A, cols(state)] last = to_matrix(head(y[days], size), A,
                                          cols(state));
  return append_col(fmax(onsets, 0), last);
}

/**
 * Daily onsets, then the final state, through periods of constant contacts and
 * a turn, which may be empty. With steps_per_day = 0 the solver is adaptive.
 */
matrix turning_epidemic(matrix initial, array[] matrix transmission,
                        array[] int period_start, vector turn, vector rates,
                        matrix passage, int steps_per_day, int days) {
  int A = rows(initial);
  int width = cols(initial);
  // Each period starts from the state that the one before left beside its onsets.
  matrix[A, days + width] course = append_col(initial,
                                              rep_matrix(0, A, days));
  for (p in 1 : size(transmission)) {
    int before = period_start[p];
    int length = min(period_start[p + 1], days) - before;
    if (length > 0) {
      matrix[A, width] state = course[ : , (before + 1) : (before + width)];
      matrix[A, length + width] part;
      vector[rows(turn)] from_here = turn;
      if (rows(turn) > 0) {
        from_here[1] -= before;
      }
      if (steps_per_day > 0) {
        part = stepped_onsets(state, transmission[p], from_here, passage,
                              steps_per_day, length);
      } else {
        part = adaptive_onsets(state, transmission[p], from_here, rates,
                               length);
      }
      course[ : , (before + 1) : (before + length + width)] = part;
    }
  }
  return course;
}

/** The same with no turn. */
matrix epidemic(matrix initial, array[] matrix transmission,
                array[] int period_start, vector rates, matrix passage,
                int steps_per_day, int days) {
  return turning_epidemic(initial, transmission, period_start,
                          rep_vector(0, 0), rates, passage, steps_per_day,
                          days);
}

/** As `turning_epidemic`, without the final state. */
matrix daily_onsets(matrix initial, array[] matrix transmission,
                    array[] int period_start, vector turn, vector rates,
                    matrix passage, int steps_per_day, int days) {
  matrix[rows(initial), days + cols(initial)] course;
  course = turning_epidemic(initial, transmission, period_start, turn, rates,
                            passage, steps_per_day, days);
  return block(course, 1, 1, rows(initial), days);
}
