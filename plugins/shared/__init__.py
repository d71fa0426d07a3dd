"""Holds code that several plugins use."""
