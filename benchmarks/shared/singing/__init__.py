"""Holds the test harnesses and measurements for singing."""
