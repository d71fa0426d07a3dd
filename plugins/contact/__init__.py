"""Provides nodes that strike, rub or crush a modal body, and feel it push back."""

from treadle.plugins.contact.sliding import Friction, Scrape
from treadle.plugins.contact.striking import Bounce, Crumple, Impact, Roll

__all__ = ["Bounce", "Crumple", "Friction", "Impact", "Roll", "Scrape"]
