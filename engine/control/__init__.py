"""Reads what controls a patch from outside: OSC packets and presets."""
