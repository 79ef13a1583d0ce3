// The textbook program: one Poisson statement for the exports, and one for each
// tier. It leaves out the visitors, whose share is drawn apart from the data.
data {
  int<lower=0> exports;
  int<lower=0> K;
  vector<lower=0>[K + 1] tier_cases;
  vector<lower=0>[K + 1] tier_passengers;
  vector[4] daily_passengers;
  vector[4] catchment;
  vector[4] days_to_detection;
}
parameters {
  real<lower=0> expected_exports;
  real log_beta;
  vector<lower=0, upper=1>[K] theta;
}
model {
  target += -0.5 * log(expected_exports);
  exports ~ poisson(expected_exports);
  log_beta ~ normal(0, 50);
  for (k in 1 : K + 1) {
    real expected = exp(log_beta) * tier_passengers[k]
                    * (k > K ? 1 : theta[k]);
    target += tier_cases[k] * log(expected) - expected;
  }
}
generated quantities {
  real answer = expected_exports * catchment[2] / daily_passengers[2]
                / days_to_detection[2] * sum(tier_passengers[1 : K])
                / dot_product(theta, tier_passengers[1 : K]);
}

