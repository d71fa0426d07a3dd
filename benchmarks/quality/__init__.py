"""Measures how right and how real the sound is."""
