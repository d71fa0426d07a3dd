"""Builds the corpora that a Concatenator plays."""

from treadle.studio.corpus.building import build_corpus, corpus_from_sounds

__all__ = ["build_corpus", "corpus_from_sounds"]
