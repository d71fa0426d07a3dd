"""Trains the classifier that names the materials in a photo."""
