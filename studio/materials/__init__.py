"""Trains the neural models that concern materials: the generator of impact sounds, the classifier
of photos, and the timbre transfer model.
"""
