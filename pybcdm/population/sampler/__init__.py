"""The multilevel model's sampler, and the log likelihood that it climbs.

The likelihood is built in `log_likelihood`. `evaluation` and `sweep` compute it, with `cells`, `panels`,
`chebyshev` and `log_weights`.
`chain` has one iteration, whose moves are in `widths`, `trajectories`, `plateaus` and `absorption`. They use `levels`
and `non_centred`.
`warmup` tunes the chains, with `starts`, `hessians`, `secants` and `pooling`, and `running` runs them.

Throughout, β are the population's effects and b_j the effects of level j of a grouping (a person or an item),
with b_j ~ N(0, Q⁻¹). H_j is the Hessian of the level's negative log likelihood.
"""
