"""MCMC, convergence and importance sampling, for any density. Nothing here knows of sliders."""
