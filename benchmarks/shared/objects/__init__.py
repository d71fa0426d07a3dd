"""Holds the rigs and measurements for sounding objects."""
