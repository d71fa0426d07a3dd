"""Compiles a user's Python plugin with Numba, and refuses what the audio thread may not do."""
