"""Holds the rigs and measurements for singing."""
