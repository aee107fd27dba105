"""The multilevel model: from formulas to a design, its sampler, and averages over the population."""
