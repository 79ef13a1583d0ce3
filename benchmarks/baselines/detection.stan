// The textbook program: one Poisson statement for each location.
data {
  int<lower=2> L;
  int<lower=1> K;
  array[L] int<lower=1, upper=K + 1> pool;
  array[L] int<lower=0> cases;
  vector<lower=0>[L] passengers;
}
parameters {
  real log_beta;
  vector<lower=0, upper=1>[K] theta;
}
model {
  log_beta ~ normal(0, 50);
  for (i in 1 : L) {
    cases[i] ~ poisson(
                       exp(log_beta) * passengers[i]
                       * (pool[i] > K ? 1 : theta[pool[i]]));
  }
}
generated quantities {
  real answer;
  {
    real found = 0;
    real everyone = 0;
    for (i in 1 : L) {
      if (pool[i] <= K) {
        found += passengers[i] * theta[pool[i]];
        everyone += passengers[i];
      }
    }
    answer = found / everyone;
  }
}

