"""Holds code that several makers of assets use."""
