"""Optimises the distribution of stiffness in an object, so that its modes match those of recorded
hits (inverse modal design).
"""
