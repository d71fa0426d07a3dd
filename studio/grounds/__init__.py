"""Fits grounds to recorded steps, and tests them on listeners."""
