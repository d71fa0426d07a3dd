"""Loads the plugins that users write: in Python, which Numba compiles, or in C."""
