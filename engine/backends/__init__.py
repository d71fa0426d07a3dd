"""Holds the backends that drive the engine: JACK, PortAudio, a clock, and a loop over files."""
