"""Builds voices for the Singer."""
