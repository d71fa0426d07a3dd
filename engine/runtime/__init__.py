"""Loads a graph into the C engine, sends it commands and reads its reports."""
