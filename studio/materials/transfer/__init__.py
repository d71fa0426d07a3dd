"""Trains the model that `treadle.plugins.Transfer` plays."""
