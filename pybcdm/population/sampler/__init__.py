"""The multilevel model's sampler, and the log likelihood that it climbs."""
