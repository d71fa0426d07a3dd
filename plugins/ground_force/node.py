"""Defines the GroundForce node, and the notices with which it reports faulty microphones."""

import dataclasses
import os
from collections.abc import Iterable

from treadle.engine.errors import checked_integer
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter
from treadle.engine.graph.signal import Signal, Source, as_signal
from treadle.engine.native import Memory, lib
from treadle.engine.runtime.kernel_messages import Notice
from treadle.engine.runtime.status import SILENCE_DB
from treadle.plugins.ground_force.calibration import choose_calibration
from treadle.plugins.ground_force.classifier import StepClassifier
from treadle.plugins.ground_force.floor import MAX_MICS, Floor, lay_out_floor

DEAD = Notice(
    "Microphone {0:.0f} is dead: check its cable, its phantom power and its gain, or leave it "
    "out with --mic-channels."
)
CLIPPING = Notice("Microphone {0:.0f} is clipping: turn its gain down.")
HUMMING = Notice(
    "Microphone {0:.0f} is humming with the {1:.0f} Hz mains: use a balanced cable, keep it "
    "away from power supplies, and put the amplifier and the interface on one socket."
)
NOISY = Notice(
    "Microphone {0:.0f} is much noisier than when it was calibrated: check its cable, or run "
    "`treadle calibrate` again if its gain has changed."
)


class GroundForce(Node):
    """Estimates the force of a foot from 1 to 8 floor microphones, and locates each step.

    The force follows the loudest microphone. Each has a noise gate that adapts to its own noise and
    hum, and a classifier rejects speech and music. A step that peaks at 0 dBFS gives a force of 0.6
    to 1, and 12 dB less gives half of that. A sliding foot makes Footsteps play a slide.

    `floor_size_m` is the width and the depth, by default 2.5 by 2. `mic_positions_m` holds an
    (x, y) for each microphone, from the back left corner; by default four are at the front left,
    front right, back left and back right. `calibration` is a file from `treadle calibrate`, or
    "none". By default `treadle play` uses the stored one, and nothing else does. `classifier` is a
    file from `treadle ground train`, in place of the built-in one.
    """

    emits_events = True

    attack_ms = Parameter(0.1, 0, 50, "Time constant of a rising force, in ms.")
    release_ms = Parameter(25, 1, 1000, "Time constant of a falling force, in ms.")
    sensitivity_db = Parameter(0, -40, 40, "Gain of the microphones after the gate, in dB.")
    threshold_db = Parameter(-72, -120, 0, "Level below which sound is never a step, in dBFS.")
    margin_db = Parameter(0, -6, 40, "Extra height of the gate's threshold above the noise, in dB.")
    shaker_leak_db = Parameter(
        -6, -120, 24, "Highest gain from the shaker to a microphone, in dB; -120 if there is none."
    )
    strictness = Parameter(
        0.5, 0, 1, "How much like a step a sound must be; 0 accepts any sound, such as hands."
    )

    def __init__(
        self,
        mics: Source,
        *,
        calibration: str | os.PathLike[str] | None = None,
        floor_size_m: Iterable[float] | None = None,
        mic_positions_m: Iterable[Iterable[float]] | None = None,
        classifier: str | os.PathLike[str] | None = None,
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        signal = as_signal(mics, "GroundForce")
        count = checked_integer("the number of microphones", len(signal), 1, MAX_MICS)
        stored = choose_calibration(calibration, count)
        if stored and floor_size_m is None:
            floor_size_m = stored.floor.size_m
            if mic_positions_m is None:
                mic_positions_m = stored.floor.mic_positions_m
        self._classifier = StepClassifier(classifier)
        self._floor = lay_out_floor(count, floor_size_m, mic_positions_m)
        self._gains_db = stored.gains_db if stored else (0.0,) * count
        self._noises_db = stored.noises_db if stored else (SILENCE_DB,) * count
        self._room = stored.room if stored else None
        super().__init__(signal.channels, channels=1, name=name, parameters=parameters)

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        mics = zip(self._floor.mic_positions_m, self._gains_db, self._noises_db, strict=True)
        floor = {
            "width_m": self._floor.size_m[0],
            "depth_m": self._floor.size_m[1],
            "mic_count": len(self.inputs),
            "mics": [
                {
                    "x_m": x_m,
                    "y_m": y_m,
                    "trim": 10 ** (-gain_db / 10),
                    "noise_power": 10 ** (noise_db / 10) if noise_db > SILENCE_DB else 0,
                }
                for (x_m, y_m), gain_db, noise_db in mics
            ],
            "dead_notice": DEAD.code,
            "clipping_notice": CLIPPING.code,
            "hum_notice": HUMMING.code,
            "noise_notice": NOISY.code,
        }
        config = {"floor": floor, "model": self._classifier.config(memory)}
        if self._room:
            config["room"] = {"is_known": True, **dataclasses.asdict(self._room)}
        return Kernel(lib.treadle_ground_force, memory.new("treadle_ground_force_config *", config))


def floor_under(node: GroundForce) -> Floor:
    """Returns the floor that a GroundForce node listens to: its size and microphone positions."""
    return node._floor
