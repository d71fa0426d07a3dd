from treadle.plugins.ground_force.node import GroundForce

__all__ = ["GroundForce"]
