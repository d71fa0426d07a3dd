"""Hosts pyo graphs in a child process."""
