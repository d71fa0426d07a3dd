"""Provides physical models that strike, rub or crush a modal resonator, with two-way coupling
between the contact force and the resonator's motion.
"""

from treadle.plugins.contact.sliding import Friction, Scrape
from treadle.plugins.contact.striking import Bounce, Crumple, Impact, Roll

__all__ = ["Bounce", "Crumple", "Friction", "Impact", "Roll", "Scrape"]
