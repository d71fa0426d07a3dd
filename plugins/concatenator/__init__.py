from treadle.plugins.concatenator.corpus import Corpus
from treadle.plugins.concatenator.node import Concatenator

__all__ = ["Concatenator", "Corpus"]
