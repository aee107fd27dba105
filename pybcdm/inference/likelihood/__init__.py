"""The learned single-trial likelihood, and what rests on it: MCMC, importance weights and LOO."""
