"""The Python side of the R package. Only bytes and strings cross, so any reticulate suits any NumPy."""
