"""Reads and repairs meshes, and cuts them into voxels."""
