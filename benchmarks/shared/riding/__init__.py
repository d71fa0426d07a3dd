"""Holds the test harnesses and measurements for the bicycle simulation."""
