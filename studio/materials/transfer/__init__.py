"""Trains the timbre transfer model with which `treadle.plugins.Transfer` makes its input sound like
another material.
"""
