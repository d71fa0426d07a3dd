"""Exports Concatenator, which plays a corpus of recorded units, and Corpus."""

from treadle.plugins.concatenator.corpus import Corpus
from treadle.plugins.concatenator.node import Concatenator

__all__ = ["Concatenator", "Corpus"]
