"""Holds the modal bank, and the table of modes that modal plugins play."""
