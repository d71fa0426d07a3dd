"""Records a live engine's output to files."""
