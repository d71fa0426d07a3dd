"""Fits modes and a residual to a recorded hit."""
