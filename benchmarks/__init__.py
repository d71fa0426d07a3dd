"""Measures Treadle's speed, quality and reliability. None of it is installed with the package."""
