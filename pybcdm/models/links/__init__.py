"""Links: compiled maps from unbounded coordinates to parameters, with their Jacobians."""
