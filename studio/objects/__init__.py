"""Builds sounding objects (modal models): by analysing a mesh, by fitting a recorded hit, or by
optimising a mesh's stiffness to match recorded hits.
"""
