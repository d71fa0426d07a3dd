"""Holds the example of the Soundscape."""

import soundfile

from benchmarks.shared.signals import noise
from treadle.plugins.soundscape import Soundscape
from treadle.plugins.soundscape.node import scenes
from treadle.plugins.soundscape.presets import SOUNDS, names_in

CONTROL = [(0.7001, "scape_beach.gain_db", -120), (0.9003, "scape_beach.gain_db", -3)]


def add(patch, folder):
    """Adds every built-in scene, a looped recording, and a scene of every built-in sound."""
    soundfile.write(folder / "scape.wav", noise(0.8), 32_000)
    layers = (f'[[layer]]\nsound = "{sound}"\nlevel_db = -50\n' for sound in names_in(SOUNDS))
    (folder / "scape.toml").write_text("".join(layers))
    for scene in scenes():
        patch.headphones(Soundscape(scene, name=f"scape_{scene}"))
    for file in ("scape.wav", "scape.toml"):
        patch.headphones(Soundscape(folder / file, name=file.replace(".", "_")))
