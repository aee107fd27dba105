"""Tools for compiled code: numba's settings, short vectors, and calls by address."""
