"""Finds and runs the `build` functions of patches, and installed plugins."""
