"""Holds the test harnesses and measurements for binaural sound."""
