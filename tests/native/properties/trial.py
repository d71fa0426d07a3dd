"""Generates a trial, which is one case of a property-based test: seeded, random but legal input for
one node, followed by silence."""

import numpy as np

from tests.support.everything import mics
from treadle.engine.graph.parameter import Choice, Trigger
from treadle.engine.graph.signal import Signal
from treadle.engine.graph.vectors import MAX_PART
from treadle.engine.midi import MIDI, RELEASE_ALL
from treadle.engine.native import usable_simd_paths

RATES_HZ = (8_000, 22_050, 44_100, 44_100, 48_000, 48_000, 96_000, 96_000, 192_000, 384_000)
# Frame counts that a trial crosses; 0 is none. The last is for counters of ticks, and for times in
# single precision.
COUNTER_LIMITS = (0, 2**31, 0, 2**32, 0, 2**37)
# The rate of those trials. Ticks are as long as at 48 kHz, but no round time is a whole number of
# frames, so the rounding of a late time seldom decides a tie.
COUNTER_RATE_HZ = 48_001
MAX_MIC_PEAK = 16
CONTROLLERS = (1, 6, 7, 11, 38, 64, 64, 66, 74, 100, 101, 120, 121, 123)
# Every trial ends with a note, since some nodes play by themselves until they hear one.
LAST_NOTE = (0x90, 60, 1)
STEPS = mics()


class Trial:
    """A Trial is one seeded random test case for a node: a sample rate, microphone signals,
    starting parameter values and timed control changes.

    `starting` holds numbers, and arrays that are to be played as signals. Each of the `rows` is
    (frame, control name, value, ramp time in seconds).
    """

    def __init__(self, node, seed):
        self.node, self.seed = node, seed
        self._random = random = np.random.default_rng([seed, *type(node).__name__.encode()])
        paths = usable_simd_paths()
        self.simd = paths[seed % len(paths)]
        self.counter_limit = COUNTER_LIMITS[seed % len(COUNTER_LIMITS)]
        self.rate_hz = COUNTER_RATE_HZ if self.counter_limit else self._pick(RATES_HZ)
        self.frames = self._pick((8_000, 8_000, 16_000, 16_000, 64_000))
        self.plays_keys = random.random() < 0.7
        self.mics = self._mics()
        fraction = self._pick((0.1, 0.5, 1))
        self.starting = {
            name: self._starting_value(control)
            for name, control in node.controls.items()
            if not isinstance(control, Trigger) and random.random() < fraction
        }
        self.rows = sorted([*self._changes(), *self._midi()], key=lambda row: row[0])
        self.rows += [(self.frames, MIDI, message, None) for message in (LAST_NOTE, *RELEASE_ALL)]

    def __str__(self):
        counter = f", across frame {self.counter_limit}" if self.counter_limit else ""
        return f"seed {self.seed} ({self.node.label}, {self.rate_hz} Hz, {self.simd}{counter})"

    def _pick(self, options):
        """Returns one of the options at random."""
        return options[self._random.integers(len(options))]

    def _number(self, low, high, usual):
        """Returns a random number: an end of the range, anywhere in it, or very near the usual
        value."""
        anywhere = self._random.uniform(low, high)
        near = usual + (anywhere - usual) * 10 ** self._random.uniform(-6, 0)
        return float(np.clip(self._pick((low, high, usual, anywhere, anywhere, near)), low, high))

    def _value(self, control):
        """Returns a random legal value for a parameter or trigger."""
        if isinstance(control, Choice):
            return self._pick(control.names)
        return self._number(control.minimum, control.maximum, control.default)

    def _signal(self, low, high, usual):
        """Returns a random signal between `low` and `high`, made of segments that are constant, a
        linear ramp, noise, or two values alternating at every frame."""
        cuts = np.sort(self._random.integers(self.frames, size=self._pick((1, 5, 20))))
        stretches = []
        for frames in np.diff([0, *cuts, self.frames]):
            a, b = self._number(low, high, usual), self._number(low, high, usual)
            hiss = self._random.random(frames)
            shape = self._pick((0 * hiss, np.linspace(0, 1, frames), hiss, np.arange(frames) % 2))
            stretches.append(a + (b - a) * shape)
        return np.concatenate(stretches)

    def _mics(self):
        """Returns four microphones of footsteps, each with a random signal added."""
        samples = np.roll(STEPS, -self._random.integers(len(STEPS)), axis=0)[: self.frames]
        for channel in samples.T:
            peak = self._pick((0, 0, 1e-20, 0.01, 1, MAX_MIC_PEAK))
            channel += self._signal(-peak, peak, 0)
        return samples

    def _starting_value(self, control):
        """Returns a random value for a parameter to start with, or now and then a signal."""
        if control.takes_signal and self._random.random() < 0.25:
            return self._signal(control.minimum, control.maximum, control.default)
        return self._value(control)

    def _moments(self, count):
        """Returns `count` random frames, many of which coincide."""
        return self._random.choice(self._random.integers(self.frames, size=count), count).tolist()

    def _changes(self):
        """Yields random (frame, name, value, ramp time) changes for the node's parameters, triggers
        and vectors."""
        values = {**self.node.values, **self.starting}
        followed = {name for name in values if isinstance(values[name], Signal | np.ndarray)}
        for name, control in self.node.controls.items():
            counts = (1, 4, 40) if isinstance(control, Trigger) else (0, 0, 2, 8)
            for frame in self._moments(0 if name in followed else self._pick(counts)):
                yield frame, name, self._value(control), self._pick((None, None, 0, 0.001, 0.2))
        for name, vector in self.node.vectors.items():
            for frame in self._moments(self._pick((0, 8))):
                reach = self._pick((1, 1, 20, MAX_PART))
                yield frame, name, [self._number(-reach, reach, 0) for _ in vector.parts], None

    def _midi(self):
        """Yields rows of random MIDI messages of every channel kind."""
        for frame in self._moments(self._pick((5, 30, 150))):
            channel = self._pick((0, 0, 0, 1, 9, 15))
            key, amount = (round(self._number(0, 127, usual)) for usual in (60, 100))
            status = self._pick((0x90, 0x90, 0x90, 0x90, 0x80, 0xA0, 0xB0, 0xB0, 0xC0, 0xD0, 0xE0))
            if status == 0xB0:
                key = self._pick((*CONTROLLERS, key))
            yield frame, MIDI, [status | channel, key, amount], None
