"""Fits ground presets (the models of walking surfaces) to recorded footsteps, and evaluates them in
listening tests.
"""
