"""Defines the Soundscape node, and finds the scene that a name or a path stands for."""

import os
from pathlib import Path

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.files.text import is_bare_name
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.native import Memory, lib
from treadle.plugins.binaural.head import Ears, Head
from treadle.plugins.soundscape.presets import SCENES, Preset, names_in
from treadle.plugins.soundscape.recordings import Recordings


def scenes() -> list[str]:
    """Returns the names of the built-in scenes."""
    return names_in(SCENES)


def _load(scene: object) -> Preset | Recordings:
    """Loads a scene from a built-in name, a preset file, an audio file or a folder of audio
    files."""
    if not isinstance(scene, str | os.PathLike):
        raise TreadleError(f"a soundscape must be a name or a path, not {scene!r}.")
    if scene in scenes():
        return Preset(SCENES / f"{scene}.toml")
    if is_bare_name(scene) and not os.path.lexists(scene):
        error = unknown_name("soundscape", scene, scenes())
        raise TreadleError(f"{error} Or give the path of an audio file, a folder or a preset.")
    path = Path(scene)
    return Preset(path) if path.suffix.lower() == ".toml" else Recordings(path)


class Soundscape(Node):
    """Plays a stereo background: beach, farm, forest, park or ski_slope, which never repeat.

    `scene` may also be the path of a preset, an audio file or a folder of audio files.
    Recordings are matched in loudness and looped without a seam. With a `head`, the scene is
    binaural and stays put as the head turns.
    """

    gain_db = gain_parameter("Level, in dB; 0 sits behind footsteps, and -120 pauses the scene.")

    def __init__(
        self,
        scene: str | os.PathLike[str],
        *,
        head: Head | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        self._scene = _load(scene)
        self._ears = None if head is None else Ears(head)
        inputs = self._ears.inputs if self._ears else ()
        super().__init__(inputs, channels=2, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        config = self._scene.config(rate_hz, memory)
        if self._ears:
            config.hrtf = self._ears.table(rate_hz, memory)
        return Kernel(lib.treadle_soundscape, config)
