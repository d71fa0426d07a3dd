"""Finds an object's modes by the finite element method."""
