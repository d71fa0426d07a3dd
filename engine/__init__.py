"""The graph, the plugin contract, backends and file reading. Not public: import from `treadle`."""
