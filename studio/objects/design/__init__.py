"""Varies an object's stiffness until it sounds like recorded hits."""
