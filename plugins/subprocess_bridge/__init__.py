"""Runs a node in a child process, and trades samples with it through shared memory."""
