"""Holds the folder scanning and the training loop that several of the offline asset builders
share.
"""
