"""Holds the test harnesses and measurements for footstep detection and synthesis."""
