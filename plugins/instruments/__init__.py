from treadle.plugins.instruments.foley import Foley
from treadle.plugins.instruments.modal import Bow, Mallets

__all__ = ["Bow", "Foley", "Mallets"]
