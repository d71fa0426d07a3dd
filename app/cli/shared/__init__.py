"""Holds the options and terminal output that several commands use."""
