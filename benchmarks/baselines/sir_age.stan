// The textbook program of the Japan study's model, to measure sir_age.stan
// against: the natural parameters, Stan's adaptive solver at its default
// tolerances, and the built-in negative binomial. It runs no scenarios.
functions {
  vector flow(real t, vector y, real beta, data matrix contacts,
              data vector population, data int K, data real sigma,
              data real gamma) {
    // Blocks of A: susceptible, K incubation stages, infectious, onsets so far.
    int A = rows(population);
    matrix[A, K + 3] x = to_matrix(y, A, K + 3);
    matrix[A, K + 3] slope;
    vector[A] infections = beta * x[ : , 1]
                           .* (contacts * (x[ : , K + 2] ./ population));
    slope[ : , 1] = -infections;
    slope[ : , 2] = infections - sigma * x[ : , 2];
    for (k in 2 : K) {
      slope[ : , k + 1] = sigma * (x[ : , k] - x[ : , k + 1]);
    }
    slope[ : , K + 2] = sigma * x[ : , K + 1] - gamma * x[ : , K + 2];
    slope[ : , K + 3] = sigma * x[ : , K + 1];
    return to_vector(slope);
  }
}
data {
  int A;
  int K;
  int T;
  int G;
  vector[A] population;
  matrix[A, A] contacts;
  matrix[A, G] protected_class;
  real given_incubation_days;
  real infectious_days;
  real symptomatic;
  real asymptomatic_infectiousness;
  array[T, A] int counts;
  vector[2] r0_prior;
  vector[2] initial_prior;
  real overdispersion_prior;
}
transformed data {
  real sigma = K / given_incubation_days;
  real gamma = 1 / infectious_days;
  real weight = symptomatic + (1 - symptomatic) * asymptomatic_infectiousness;
  array[T] real days = linspaced_array(T, 1, T);
}
parameters {
  // Without upper bounds, warm-up strays to where one solve takes minutes.
  real<lower=0, upper=10> r0;
  real<lower=0, upper=1000> initial_infected;
  vector<lower=0, upper=1>[G] protection;
  real<lower=0> overdispersion;
}
model {
  r0 ~ lognormal(r0_prior[1], r0_prior[2]);
  initial_infected ~ lognormal(initial_prior[1], initial_prior[2]);
  overdispersion ~ normal(0, overdispersion_prior);
  
  // The dominant eigenvector by power iteration, and its growth rate by Newton.
  vector[A] at_risk = population .* (1 - protected_class * protection);
  vector[A] ages = population / sum(population);
  real reproduction;
  for (i in 1 : 50) {
    ages = r0 * weight * at_risk .* (contacts * (ages ./ population));
    reproduction = sum(ages);
    ages /= reproduction;
  }
  real growth = 0;
  for (i in 1 : 10) {
    real gap = (1 + growth / sigma) ^ K * (1 + growth / gamma) / reproduction;
    growth -= (1 - 1 / gap) / (K / (sigma + growth) + 1 / (gamma + growth));
  }
  row_vector[K + 1] stages;
  for (k in 1 : K) {
    stages[k] = (sigma / (sigma + growth)) ^ k;
  }
  stages[K + 1] = stages[K] * sigma / (gamma + growth);
  matrix[A, K + 1] seeds = initial_infected * ages * stages / sum(stages);
  vector[A * (K + 3)] start = append_row(
                                         append_row(
                                                    at_risk
                                                    - initial_infected * ages,
                                                    to_vector(seeds)),
                                         rep_vector(0, A));
  
  array[T] vector[A * (K + 3)] y = ode_rk45(flow, start, 0, days,
                                            r0 * weight * gamma, contacts,
                                            population, K, sigma, gamma);
  for (t in 1 : T) {
    vector[A] onsets = tail(y[t] - (t > 1 ? y[t - 1] : start), A);
    counts[t] ~ neg_binomial_2(symptomatic * onsets,
                               inv_square(overdispersion));
  }
}

