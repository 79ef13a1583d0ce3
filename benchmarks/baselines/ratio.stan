// The textbook program: every area and age band is drawn at every iteration.
data {
  int<lower=1> G;
  array[G] int<lower=0> tested;
  array[G] int<lower=0> target_positive;
  array[G] int<lower=0> reference_positive;
  int<lower=1> B;
  array[B] int<lower=1, upper=G> swab_group;
  int<lower=1> A;
  array[B, A] int<lower=0> people;
  int<lower=0> W;
  matrix<lower=0>[B, W] week_weight;
  vector<lower=0>[W] illness;
  int<lower=0> P;
  array[W] int<lower=1, upper=P> measurement;
  vector<lower=0, upper=1>[P] positivity;
}
parameters {
  vector<lower=0, upper=1>[G] target_rate;
  vector<lower=0, upper=1>[G] reference_rate;
}
model {
  for (g in 1 : G) {
    target_positive[g] ~ binomial(tested[g], target_rate[g]);
    reference_positive[g] ~ binomial(tested[g], reference_rate[g]);
  }
}
generated quantities {
  vector[B] risk = (target_rate ./ reference_rate)[swab_group]
                   .* (week_weight * (illness .* positivity[measurement]));
  matrix[B, A] area_cases;
  for (b in 1 : B) {
    for (a in 1 : A) {
      area_cases[b, a] = binomial_rng(people[b, a], risk[b]);
    }
  }
  real answer = sum(area_cases);
}

