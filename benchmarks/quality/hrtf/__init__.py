"""Measures the quality of binaural sound."""
