"""Trains the learned models of materials: hit generation, photo recognition and transfer."""
