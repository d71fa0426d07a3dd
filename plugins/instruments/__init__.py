"""Provides the instruments that are played from keys: Mallets, Bow and Foley."""

from treadle.plugins.instruments.foley import Foley
from treadle.plugins.instruments.modal import Bow, Mallets

__all__ = ["Bow", "Foley", "Mallets"]
