"""Plays a sounding object as a game touches it."""

import os
from collections.abc import Iterable
from typing import Any

from treadle.engine.errors import TreadleError, checked_number, unknown_name
from treadle.engine.graph.node import Kernel, Node
from treadle.engine.graph.parameter import Parameter, Trigger, checked_value, gain_parameter
from treadle.engine.graph.signal import Signal
from treadle.engine.graph.vectors import Vector
from treadle.engine.native import Memory, lib
from treadle.plugins.sounding_object.asset import SoundingObject
from treadle.plugins.sounding_object.voicing import MAX_MODES, Voicing

ObjectSource = str | os.PathLike[str] | SoundingObject
Gesture = tuple[float, str, Iterable[float]]

TOUCHES = {
    "hit": lib.TREADLE_TOUCH_HIT,
    "scrape": lib.TREADLE_TOUCH_SCRAPE,
    "roll": lib.TREADLE_TOUCH_ROLL,
}
FURTHEST_M, FASTEST_MPS = 1e5, 20.0
MAX_SCORE_S, MAX_TAIL_S = 1e6, 6.0


def coordinate(touch: str, takes_signal: bool = True) -> Parameter:
    description = f"Where the {touch} is, in the mesh's axes."
    return Parameter(
        0, -FURTHEST_M, FURTHEST_M, description, smoothing_s=0, takes_signal=takes_signal
    )


def touch_vector(touch: str, description: str, **fired: float) -> Vector:
    def convert(x: float, y: float, z: float, speed: float) -> dict[str, float]:
        # A game's physics can give any speed, and a wild hit should still be heard.
        parts = {"x_m": x, "y_m": y, "z_m": z, "speed_mps": min(abs(speed), FASTEST_MPS)}
        return {**{f"{touch}_{name}": value for name, value in parts.items()}, **fired}

    return Vector("x y z speed", convert, description)


class ObjectPlayer(Node):
    """Hits, scrapes and rolls on a sounding object, each at its own point: sound, and vibration.

    `object` is a file from `treadle object`, a built-in name or a SoundingObject. A point goes to
    the nearest place on its surface. `score` has rows of (time_s, "hit", (x, y, z, speed)), or
    "scrape" or "roll", which play until something else touches it.
    """

    hit_x_m = coordinate("next hit", takes_signal=False)
    hit_y_m = coordinate("next hit", takes_signal=False)
    hit_z_m = coordinate("next hit", takes_signal=False)
    hit_speed_mps = Parameter(
        1, 0, FASTEST_MPS, "Faster is louder and brighter.", smoothing_s=0, takes_signal=False
    )
    hardness = Parameter(
        0.85, 0, 1, "Of what hits it, from a palm to steel.", smoothing_s=0, takes_signal=False
    )
    scrape_x_m = coordinate("scrape")
    scrape_y_m = coordinate("scrape")
    scrape_z_m = coordinate("scrape")
    scrape_speed_mps = Parameter(0, 0, FASTEST_MPS, "0 ends the scrape.", smoothing_s=0)
    roll_x_m = coordinate("roll")
    roll_y_m = coordinate("roll")
    roll_z_m = coordinate("roll")
    roll_speed_mps = Parameter(0, 0, FASTEST_MPS, "0 ends the roll.", smoothing_s=0)
    roughness = Parameter(1, 0, 10, "Multiplies the bumps that scrapes and rolls meet.")
    pitch_semitones = Parameter(0, -48, 48, "Transposes every mode; 12 is half the size.")
    decay_scale = Parameter(1, 0.01, 100, "Multiplies every decay time.")
    gain_db = gain_parameter("Level of the sound; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration; -120 is silence.")
    strike = Trigger("Hits the hit point at this many times hit_speed_mps.")

    hit = touch_vector("hit", "Hits this point, in metres, at this speed in m/s.", strike=1)
    scrape = touch_vector("scrape", "Scrapes there until the next; a speed of 0 ends it.")
    roll = touch_vector("roll", "The same for something that rolls.")

    def __init__(
        self,
        object: ObjectSource = "bowl",
        *,
        score: Iterable[Gesture] = (),
        name: str | None = None,
        **parameters: float | Signal,
    ) -> None:
        super().__init__([], channels=1, has_shaker_output=True, name=name, parameters=parameters)
        self.object = object
        try:
            self._score = sorted((self._checked(*row) for row in score), key=lambda row: row[0])
        except TypeError:
            raise TreadleError('a score has rows of (time_s, "hit", (x, y, z, speed)).') from None

    @property
    def object(self) -> SoundingObject:
        """Assign to it while it plays, and what is ringing carries on at the new tuning."""
        return self._object

    @object.setter
    def object(self, source: ObjectSource) -> None:
        thing = source if isinstance(source, SoundingObject) else SoundingObject.load(source)
        voicing = Voicing.of(thing)
        if host := self._live_host:
            memory = Memory()
            host.replace_asset(self, voicing.playable(memory), memory)
        self._object, self._voicing = thing, voicing

    def _checked(self, time_s: float, touch: str, values: Iterable[float]) -> tuple[Any, ...]:
        if touch not in TOUCHES:
            raise unknown_name("touch", touch, TOUCHES)
        parts = self.vectors[touch].parameters(values, f"a score's {touch}")
        x, y, z, speed, *_ = (
            checked_value(self.controls[name], x, name) for name, x in parts.items()
        )
        time_s = checked_number("a score's time_s", time_s, 0, MAX_SCORE_S)
        return time_s, TOUCHES[touch], (x, y, z), speed

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        gestures = [(round(time_s * rate_hz), *rest) for time_s, *rest in self._score]
        config = {
            "most_modes": MAX_MODES,
            "gesture_count": len(gestures),
            "gestures": memory.new("treadle_gesture[]", gestures),
        }
        return Kernel(
            lib.treadle_object_player,
            memory.new("treadle_object_player_config *", config),
            self._voicing.playable(memory),
        )

    def duration_s(self) -> float | None:
        return self._score[-1][0] if self._score else None

    def tail_s(self) -> float:
        scale = 1.0 if isinstance(self.decay_scale, Signal) else self.decay_scale
        decays_s = self._voicing.modes.decays_s[self._voicing.usual_gains != 0]
        return min(0.3 + scale * float(decays_s.max()), MAX_TAIL_S)
