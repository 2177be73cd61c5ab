"""Effects that multiply odds, rates or hazards, from a Bayesian generalized linear model."""
