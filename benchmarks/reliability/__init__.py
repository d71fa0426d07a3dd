"""Runs the engine for long and under load."""
