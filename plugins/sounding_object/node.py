"""Provides ObjectPlayer, the node that plays a sounding object as a game touches it."""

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
MAX_COORDINATE_M, MAX_SPEED_MPS = 1e5, 20.0
MAX_SCORE_S, MAX_TAIL_S = 1e6, 6.0


def coordinate(touch: str, takes_signal: bool = True) -> Parameter:
    """Returns the parameter for one coordinate of the point of a hit, scrape or roll."""
    description = f"Where the {touch} is, in metres along the mesh's axis."
    return Parameter(
        0,
        -MAX_COORDINATE_M,
        MAX_COORDINATE_M,
        description,
        smoothing_s=0,
        takes_signal=takes_signal,
    )


def touch_vector(touch: str, description: str, **fired: float) -> Vector:
    """Returns the (x, y, z, speed) control that sets the position and speed of a hit, scrape or
    roll.

    `fired` names the triggers to fire afterwards, with their values.
    """

    def convert(x: float, y: float, z: float, speed: float) -> dict[str, float]:
        # A game's physics can give any speed, and a wild hit should still be heard.
        parts = {"x_m": x, "y_m": y, "z_m": z, "speed_mps": min(abs(speed), MAX_SPEED_MPS)}
        return {**{f"{touch}_{name}": value for name, value in parts.items()}, **fired}

    return Vector("x y z speed", convert, description)


class ObjectPlayer(Node):
    """Plays hits, scrapes and rolls at points on a sounding object, as sound and vibration.

    `object` is a file from `treadle object`, a built-in name or a SoundingObject. Each point is
    moved to the nearest place on the object's surface. `score` has rows of (time_s, touch,
    (x, y, z, speed)), where touch is "hit", "scrape" or "roll". The score plays until something
    else touches the object.
    """

    hit_x_m = coordinate("next hit", takes_signal=False)
    hit_y_m = coordinate("next hit", takes_signal=False)
    hit_z_m = coordinate("next hit", takes_signal=False)
    hit_speed_mps = Parameter(
        1,
        0,
        MAX_SPEED_MPS,
        "Speed of the next hit, in m/s. Faster is louder and brighter.",
        smoothing_s=0,
        takes_signal=False,
    )
    hardness = Parameter(
        0.85,
        0,
        1,
        "Hardness of what hits it, from a palm to steel.",
        smoothing_s=0,
        takes_signal=False,
    )
    scrape_x_m = coordinate("scrape")
    scrape_y_m = coordinate("scrape")
    scrape_z_m = coordinate("scrape")
    scrape_speed_mps = Parameter(
        0, 0, MAX_SPEED_MPS, "Speed of the scrape, in m/s; 0 ends it.", smoothing_s=0
    )
    roll_x_m = coordinate("roll")
    roll_y_m = coordinate("roll")
    roll_z_m = coordinate("roll")
    roll_speed_mps = Parameter(
        0, 0, MAX_SPEED_MPS, "Speed of the roll, in m/s; 0 ends it.", smoothing_s=0
    )
    roughness = Parameter(
        1, 0, 10, "Factor on the height of the bumps that scrapes and rolls meet."
    )
    pitch_semitones = Parameter(
        0, -48, 48, "Transposition of every mode, in semitones; 12 is half the size."
    )
    decay_scale = Parameter(1, 0.01, 100, "Factor on every decay time.")
    gain_db = gain_parameter("Level of the sound, in dB; -120 is silence.")
    shaker_gain_db = gain_parameter("Level of the vibration, in dB; -120 is silence.")
    strike = Trigger("Hits the hit point at this many times hit_speed_mps.")

    hit = touch_vector("hit", "Hits this point, in metres, at this speed in m/s.", strike=1)
    scrape = touch_vector(
        "scrape", "Scrapes at this point and speed until the next; a speed of 0 ends it."
    )
    roll = touch_vector(
        "roll", "Rolls at this point and speed until the next; a speed of 0 ends it."
    )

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
        """Gives the object that is played.

        Assign to it while it plays, and what is ringing carries on at the new tuning.
        """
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
        """Checks one row of a score, and returns its time, touch number, point and speed."""
        if touch not in TOUCHES:
            raise unknown_name("touch", touch, TOUCHES)
        parts = self.vectors[touch].parameters(values, f"a score's {touch}")
        x, y, z, speed, *_ = (
            checked_value(self.controls[name], x, name) for name, x in parts.items()
        )
        time_s = checked_number("a score's time_s", time_s, 0, MAX_SCORE_S)
        return time_s, TOUCHES[touch], (x, y, z), speed

    def kernel(self, rate_hz: float, memory: Memory) -> Kernel:
        """Returns the C kernel, with the score timed in frames and the object as its asset."""
        gestures = [(round(time_s * rate_hz), *rest) for time_s, *rest in self._score]
        config = {
            "max_modes": MAX_MODES,
            "gesture_count": len(gestures),
            "gestures": memory.new("treadle_gesture[]", gestures),
        }
        return Kernel(
            lib.treadle_object_player,
            memory.new("treadle_object_player_config *", config),
            self._voicing.playable(memory),
        )

    def duration_s(self) -> float | None:
        """Returns the time of the score's last row, or None if there is no score."""
        return self._score[-1][0] if self._score else None

    def tail_s(self) -> float:
        """Returns how long the slowest mode rings, up to MAX_TAIL_S."""
        scale = 1.0 if isinstance(self.decay_scale, Signal) else self.decay_scale
        decays_s = self._voicing.modes.decays_s[self._voicing.rms_gains != 0]
        return min(0.3 + scale * float(decays_s.max()), MAX_TAIL_S)
