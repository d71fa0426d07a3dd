"""Makes sounding objects: from a mesh, from a recorded hit, or from both."""
