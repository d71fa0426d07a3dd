"""Plays a patch on a sound device."""
