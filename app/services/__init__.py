"""Runs background services beside a playing engine: OSC, reloading and recording controls."""
