"""Describes a patch: its nodes, their parameters and the signals between them."""
