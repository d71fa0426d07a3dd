"""Provides GroundForce, which estimates the force and the place of steps from floor microphones."""

from treadle.plugins.ground_force.node import GroundForce

__all__ = ["GroundForce"]
