"""Trains the network with which GroundForce tells steps from talk, music and other sound."""
