"""From trials to a result: `fit` and `compare`."""
