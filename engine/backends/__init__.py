"""What drives the engine: JACK, PortAudio, or a loop over files."""
