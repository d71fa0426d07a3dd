"""Slow offline makers of assets. Not public: use the command line."""
