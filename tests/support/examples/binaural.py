"""Holds the example of the binaural plugins."""

from treadle.plugins import Binaural, Feet, Footsteps, Gain, Head, Noise, Soundscape, Walker

CONTROL = [
    *((0.1003 + 0.0171 * step, "orbiter.azimuth_deg", 9 * step) for step in range(50)),
    (0.2001, "listener.quaternion", (0.8, 0.1, 0.3, -0.5)),
    (0.5007, "orbit_sound.gain_db", -120),
    (0.7001, "orbit_sound.gain_db", 0),
    (0.8002, "listener.recentre", 1),
    (1.0004, "listener.yaw_deg", 120),
    (1.3001, "orbiter.position_m", (0.1, 0.05, -0.1)),
]


def add(patch, folder):
    """Adds a circling noise, footsteps and a soundscape, all placed around one head."""
    head = Head(name="listener")
    sound = Gain(Noise(level_db=-45), name="orbit_sound")
    patch.headphones(Binaural(sound, head=head, name="orbiter"))
    steps = Footsteps(Walker(steps_per_minute=200), gain_db=-15)
    patch.headphones(Feet(steps, head=head))
    patch.headphones(Soundscape("forest", head=head, name="placed_scape"))
