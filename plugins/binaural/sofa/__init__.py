"""Reads and writes SOFA files (AES69) of HRTFs."""

from treadle.plugins.binaural.sofa.contents import MAX_HRIR_S, USUAL_CONVENTION, Contents
from treadle.plugins.binaural.sofa.export import write
from treadle.plugins.binaural.sofa.reading import read

__all__ = ["MAX_HRIR_S", "USUAL_CONVENTION", "Contents", "read", "write"]
