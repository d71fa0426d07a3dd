"""Holds the small general plugins: gain, mixing and simple sources."""
