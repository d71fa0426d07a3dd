"""Measures the quality of sounding objects."""
