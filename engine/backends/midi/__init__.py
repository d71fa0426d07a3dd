"""Reads MIDI keyboards."""
