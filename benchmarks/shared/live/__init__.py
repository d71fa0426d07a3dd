"""Holds the test harnesses and measurements for live playing."""
