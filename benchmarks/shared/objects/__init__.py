"""Holds the test harnesses and measurements for sounding objects."""
