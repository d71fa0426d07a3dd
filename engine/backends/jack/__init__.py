"""Plays through a JACK server."""
