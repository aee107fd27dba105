"""What a model is: parameters, priors, derived values and simulators."""
