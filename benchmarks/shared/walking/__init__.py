"""Holds the rigs and measurements for walking."""
