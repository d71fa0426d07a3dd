"""Trains the generator of hits."""
