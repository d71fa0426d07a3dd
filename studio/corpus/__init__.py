"""Builds corpora of short sound units for concatenative synthesis by the Concatenator plugin."""

from treadle.studio.corpus.building import build_corpus, corpus_from_sounds

__all__ = ["build_corpus", "corpus_from_sounds"]
