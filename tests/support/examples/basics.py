"""Holds the example of the basic plugins, the modal bank and footsteps."""

import numpy as np
import soundfile

from benchmarks.shared.signals import RATE, sine
from treadle import plugins
from treadle.plugins.footsteps.presets import Ground

CONTROL = [
    *((0.14 * number, "on_foot.surface", ground) for number, ground in enumerate(Ground.built_in)),
    *((0.14 * number + 0.01, "walker.step", 1) for number in range(len(Ground.built_in))),
    (0.4, "on_foot.blend", 0.5),
    (0.6, "on_floor.shoe", "hard_heel"),
    (0.8, "on_foot.slide", 1),
    (1.4, "on_floor.slide_mps", 0.2),
    (0.7, "midi", "control_change control=7 value=90"),
    (1.1, "midi", "note_on note=64 velocity=90"),
    (0.1003, "bank.pitch_semitones", 7),
    (0.31, "gain.gain_db", -20),
    (0.312, "gain.gain_db", -3),
    (0.5, "file_player.play", 0.5),
    (0.9, "walker.step", 1),
    (1.0, "shaker.high_hz", 90),
    (1.2, "force.release_ms", 60),
    (1.3, "bank.decay_scale", 0.3),
]


def add(patch, folder):
    """Adds footsteps from the floor and from a Walker, a file, two modal banks and a phrase."""
    soundfile.write(folder / "tone.wav", sine(300, 0.8, 0.2), RATE)
    force = plugins.GroundForce(patch.mics(4), name="force")
    walker = plugins.Walker(steps_per_minute=140)
    mix = plugins.Mix(plugins.FilePlayer(folder / "tone.wav"), channels=2, gain_db=-12)
    zones = [["snow", "metal"], [None, "puddle"]]
    for name, foot, grid in (("on_floor", force, zones), ("on_foot", walker, None)):
        steps = plugins.Footsteps(foot, surface="wood", zones=grid, name=name)
        mix.add(steps)
        patch.shaker(steps)
    modes = plugins.Modes(np.geomspace(50, 9000, 300), 0.4, 0.002)
    mix.add(plugins.ModalBank(plugins.Gain(plugins.Noise()), modes, name="bank"))
    mix.add(plugins.ModalBank(patch.mics(1), modes, name="mic_bank", pitch_semitones=force))
    patch.headphones(mix)
    patch.add(plugins.Phrase([(0.2, 60, 100, 0.3), (1.5, 62, 90, 0.1)], patch.keys()))
    patch.map_controller(7, "gain.gain_db", low=-20, high=0)
