"""The learned single-trial likelihood, and the posterior density that rests on it, with their gradients."""
