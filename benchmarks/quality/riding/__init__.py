"""Measures the quality of the bicycle simulation's sound and vibration."""
