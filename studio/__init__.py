"""Builds assets offline (corpora, presets, objects, voices and trained models), by computations
that are too slow for real time.

This package is not a public API: use the `treadle` commands.
"""
