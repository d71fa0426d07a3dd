"""Implements the browser panel: a server beside the engine, and the page in static/."""
