"""Training and export. Only this package imports BayesFlow, Keras or TensorFlow, and only when it trains."""
