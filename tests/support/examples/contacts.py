"""Holds the example of the contact plugins."""

from tests.support.contacts import BOARD, GLASS
from treadle.plugins import Gain, Mix, Walker
from treadle.plugins.contact import Bounce, Crumple, Friction, Impact, Roll, Scrape

CONTROL = [
    (0.0507, "contact_mallet.strike", 1),
    (0.2, "contact_marble.drop", 1),
    (0.3001, "contact_mallet.press_n", 20),
    (0.41, "contact_bow.pitch_semitones", 3),
    (0.6, "contact_nail.speed_mps", 0),
    (0.7, "contact_ball.mass_kg", 0.1),
    (1.1, "contact_bow.normal_force_n", 0),
    (1.9003, "contact_mallet.strike", 2),
    (1.95, "contact_nail.speed_mps", -0.2),
]


def add(patch, folder):
    """Adds every kind of contact, on a board and on a glass."""
    feet = Walker(steps_per_minute=150, name="contact_feet")
    tapped = Impact(GLASS, on=patch.mics(1), name="contact_tapped")
    nodes = [
        tapped,
        Gain(tapped.velocity_mps, name="contact_pickup"),
        Impact(BOARD, decay_scale=0.3, name="contact_mallet"),
        Impact(BOARD, on=feet, name="contact_heel"),
        Bounce(BOARD, height_m=0.03, name="contact_marble"),
        Roll(BOARD, name="contact_ball"),
        Crumple(BOARD, effort=feet, name="contact_can"),
        Friction(GLASS, name="contact_bow"),
        Scrape(BOARD, name="contact_nail"),
    ]
    mix = Mix(nodes[0], gain_db=-12, name="contact_mix")
    for node in nodes[1:]:
        mix.add(node)
    patch.headphones(mix)
