"""Holds the graph, the plugin contract, the backends and file reading. It is not public."""
