"""Plugins that users write: in Python, which Numba compiles, or in C."""
