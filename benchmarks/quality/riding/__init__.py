"""Measures the quality of riding."""
