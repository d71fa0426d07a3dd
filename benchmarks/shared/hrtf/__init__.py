"""Holds the rigs and measurements for binaural sound."""
