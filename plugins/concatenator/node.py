"""Defines Concatenator, the node for corpus-based concatenative synthesis."""

from collections.abc import Sequence
from os import PathLike
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Choice, ControlOwner, Parameter, gain_parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib
from treadle.plugins.concatenator.corpus import (
    CORPUS_RATE_HZ,
    STREAMS,
    Corpus,
    Units,
    unit_frames_of,
    units_in,
)
from treadle.plugins.concatenator.descriptors import checked_axes, most_salient
from treadle.plugins.concatenator.unit_map import unit_map


class SurfaceChoice(Choice):
    """A SurfaceChoice is a parameter that selects one of a corpus's surfaces.

    Unlike a plain Choice it also accepts a signal, whose value is the surface's index.
    """

    def __init__(self, description: str) -> None:
        super().__init__("first", ["first"], description)
        self.takes_signal = True

    def __get__(self, node: ControlOwner | None, owner: type) -> Any:
        value = node._current_value(self.name) if node else None
        return value if isinstance(value, Signal) else super().__get__(node, owner)


class Concatenator(Node):
    """Plays a corpus by concatenative synthesis, as sound and as vibration.

    It picks the recorded units whose audio descriptors lie nearest to a target. `air_axes` (for the
    sound) and `contact_axes` (for the vibration) each name the two descriptors to select by, in
    place of the two that vary most. With `follow`, that signal's descriptors are the target.
    """

    # It emits a reading for each unit: the surface's index, the target, and each stream's unit.
    emits_events = True

    surface = SurfaceChoice("The surface of the corpus to play, by name or index.")
    blend_surface = SurfaceChoice("The surface that `blend` fades to, by name or index.")
    blend = Parameter(0, 0, 1, "The fraction of the power that comes from blend_surface.")
    target_x = Parameter(
        0.5, 0, 1, "Target rank by the first descriptor, from the lowest (0) to the highest (1)."
    )
    target_y = Parameter(
        0.5, 0, 1, "Target rank by the second descriptor, from the lowest (0) to the highest (1)."
    )
    level = Parameter(1, 0, 16, "Amplitude: 1 is as recorded, and at 0 it sleeps.")
    k = Parameter(
        16, 1, lib.MAX_NEIGHBOURS, "How many of the nearest units to draw from.", smoothing_s=0
    )
    rest_units = Parameter(
        8,
        1,
        lib.MAX_RESTING_UNITS,
        "How many other units must play before one may return.",
        smoothing_s=0,
    )
    join_cost = Parameter(
        0, 0, 10, "How strongly the draw favours a unit like the last; 0 is not at all."
    )
    smoothing = Parameter(
        0.7, 0, 1, "The fraction by which each unit's spectrum moves to its neighbours'."
    )
    jitter = Parameter(
        0.35,
        0,
        0.5,
        "Random variation of the time between units, as a fraction of it; it prevents buzz.",
    )
    gate_db = Parameter(
        -60, -120, 0, "With `follow`, the input's RMS level below which it is silent, in dBFS."
    )
    gain_db = gain_parameter("Level of the sound, in dB; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration, in dB; -120 is silence.")

    def __init__(
        self,
        corpus: Corpus | str | PathLike[str],
        *,
        follow: Source | None = None,
        air_axes: str | Sequence[str] | None = None,
        contact_axes: str | Sequence[str] | None = None,
        name: str | None = None,
        **parameters: float | str | Signal,
    ) -> None:
        if not isinstance(corpus, Corpus | str | PathLike):
            raise TreadleError(f"Concatenator takes a Corpus or its file's name, not {corpus!r}.")
        inputs = () if follow is None else as_signal(follow, "Concatenator's follow").channels
        if len(inputs) > 1:
            raise TreadleError(
                f"Concatenator follows one channel, not {len(inputs)}: use signal[0]."
            )
        self._axes = {
            "air": checked_axes(air_axes, "air_axes"),
            "contact": checked_axes(contact_axes, "contact_axes"),
        }
        self._corpus = corpus if isinstance(corpus, Corpus) else Corpus.load(corpus)
        self._set_choices(surface=self._corpus.surfaces, blend_surface=self._corpus.surfaces)
        super().__init__(
            inputs, channels=2, has_shaker_output=True, name=name, parameters=parameters
        )

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        config = {"unit_frames": unit_frames_of(self._corpus) * rate_hz / CORPUS_RATE_HZ}
        for stream in STREAMS:
            laid_out = layouts_of(self, stream).values()
            maps = [unit_map(units, axes, rate_hz, memory) for units, axes in laid_out]
            config[stream] = memory.new("unit_map[]", maps)
        return Kernel(lib.treadle_concatenator, memory.new("treadle_concatenator_config *", config))

    def tail_s(self) -> float:
        """Returns how long sound goes on after the `follow` input ends: the length of three units,
        or 0 if there is no such input.
        """
        return 3 * self._corpus.unit_ms / 1000 if self.inputs else 0.0


def layouts_of(node: Concatenator, stream: str) -> dict[str, tuple[Units, tuple[str, str]]]:
    """Returns, by surface, the units of one stream ("air" or "contact") and the names of the two
    descriptors by which they are selected.
    """
    surfaces = {surface: streams[stream] for surface, streams in units_in(node._corpus).items()}
    return {
        surface: (units, node._axes[stream] or most_salient(units.descriptors))
        for surface, units in surfaces.items()
    }
