"""Measures what Treadle costs, alone and beside its peers."""
