"""Holds the rigs and measurements for riding."""
