"""Measures the quality of footstep detection and synthesis."""
