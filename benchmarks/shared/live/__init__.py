"""Holds the rigs and measurements for live playing."""
