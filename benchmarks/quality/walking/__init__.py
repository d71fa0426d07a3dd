"""Measures the quality of walking."""
