"""Measures the accuracy and realism of Treadle's sound."""
