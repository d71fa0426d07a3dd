"""Measures the quality of the learned materials."""
