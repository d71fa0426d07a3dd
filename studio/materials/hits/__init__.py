"""Trains the GAN that generates impact sounds (hits) for given materials."""
