"""Checks of fits against their data, and of networks against known parameters."""
