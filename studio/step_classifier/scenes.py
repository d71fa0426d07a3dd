"""Mixes random scenes of walking and other sound, as a floor's microphones would hear them."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from numpy.random import Generator

from treadle.engine.native import Samples
from treadle.plugins.ground_force.floor import Floor, lay_out_floor
from treadle.studio.step_classifier import sources
from treadle.studio.step_classifier.recordings import RATE_HZ, Recordings
from treadle.studio.step_classifier.rooms import (
    Equaliser,
    Points,
    Room,
    convolve,
    log_uniform,
    random_gain,
)
from treadle.studio.step_classifier.sources import add_at, at_peak, frames_in, pick, pick_group

SCENE_S = 16
FRAMES = SCENE_S * RATE_HZ
PLACES_ON_BOARD = 6


@dataclass(frozen=True)
class Scene:
    """A Scene is a simulated recording for training the footstep classifier: a track for each kind
    of sound, their mix, and the times at which feet land and slide.

    Each track has the shape (microphones, frames). The separate tracks are scaled so that the
    median footstep peaks at 1.
    """

    floor: Floor  # as the user stated it
    steps: Samples
    slides: Samples
    talk_and_music: Samples
    household: Samples
    background: Samples
    mix: Samples
    # The frames at which a heel or a toe reaches the first microphone, and those of each slide.
    landings: list[int]
    slide_spans: list[range]


class SceneMixer:
    """A SceneMixer generates the tracks of one random training scene (footsteps, speech, music and
    noise) in a simulated room, and records when feet land and slide.
    """

    def __init__(self, random: Generator, recordings: Recordings) -> None:
        self.random, self.recordings = random, recordings
        self.room = Room.random(random)
        self.has_contact_mics = random.random() < 0.06
        self.landings: list[int] = []
        self.slide_spans: list[range] = []

    def silence(self) -> Samples:
        """Returns a silent track as long as the scene, with the shape (microphones, frames)."""
        return np.zeros((len(self.room.mics_m), FRAMES), np.float32)

    def from_board(self, place_m: Points) -> Samples:
        """Returns the impulse response from a place on the board to each microphone."""
        respond = self.room.contact_response if self.has_contact_mics else self.room.response
        return respond(self.random, place_m)

    def heard(self, dry: Samples, place_m: Points, colour: Equaliser) -> Samples:
        """Convolves a dry sound with the room's impulse responses from `place_m`, filtered by the
        equaliser `colour`, and returns the microphone signals.

        They are scaled so that the first has an RMS of 1 over its non-silent parts.
        """
        if self.has_contact_mics:
            colour = replace(colour, high_cut_hz=log_uniform(self.random, 300, 2000), order=1)
        wet = convolve(dry, colour.apply(self.room.response(self.random, place_m)))[:, :FRAMES]
        powers = np.mean(wet[0, : wet.shape[1] // 240 * 240].reshape(-1, 240) ** 2, axis=1)
        while_sounding = powers[powers >= 1e-3 * powers.max()]
        return wet / np.float32(np.sqrt(while_sounding.mean()) + 1e-12)

    def step_times_s(self) -> list[float]:
        """Draws the times of a walk's or a run's steps, with an uneven pace and some stops."""
        random, times_s = self.random, []
        time_s = max(pick(random, [0.3, 1, 10, 10]) * random.uniform(-0.05, 1), 0)
        stride_s = 60 / (
            random.uniform(70, 135) if random.random() < 0.8 else random.uniform(135, 250)
        )
        unevenness, stop_probability = (
            max(random.uniform(-0.02, 0.12), 0),
            pick(random, [0, 0.05, 0.2]),
        )
        while time_s < SCENE_S:
            times_s.append(time_s)
            time_s += stride_s * np.exp(random.normal(0, unevenness))
            time_s += random.uniform(0.5, 6) * (random.random() < stop_probability)
        return times_s

    def walkers_responses(self) -> list[Samples]:
        """Returns the impulse responses to the microphones from a few random positions where a
        walker steps, all filtered by one random equaliser that models the shoes.
        """
        random = self.random
        colour = Equaliser.random(random, 3.5, -0.5)
        if random.random() < 0.25:  # socks and soft soles
            colour = replace(colour, high_cut_hz=log_uniform(random, 200, 3000))
        places_m = [self.room.over_board(random, 0.02) for _ in range(PLACES_ON_BOARD)]
        if random.random() < 0.35:  # on the spot, which is seldom far from the middle
            middle_m = np.mean(places_m[: random.integers(2, PLACES_ON_BOARD)], axis=0)
            offsets_m = random.normal(0, [0.1, 0.1, 0], (random.integers(1, 4), 3))
            places_m = list(middle_m + offsets_m)
        responses = [self.from_board(place_m) for place_m in places_m]
        if random.random() < 0.15:  # the board rings, and shakes the microphones that stand on it
            gain = random_gain(random, -12, 0)
            for response, place_m in zip(responses, places_m, strict=True):
                add_at(response, 0, gain * self.room.contact_response(random, place_m))
        return [colour.apply(response) for response in responses]

    def walkers_steps(self) -> Callable[[], Samples]:
        """Chooses a random source of footsteps (recorded or synthetic) for one walker, and returns
        a function that gives a dry footstep from that source on each call.
        """
        random, groups, kind = self.random, self.recordings["steps"], self.random.random()
        group, speed = pick_group(random, groups), log_uniform(random, 0.65, 1.5)
        length_s, density = random.uniform(0.1, 0.5), log_uniform(random, 0.01, 1)
        if kind < 0.17:
            return partial(sources.synthetic_step, random, int(random.integers(2**32)))
        if kind < 0.27:
            return lambda: sources.crunch(random, length_s * random.uniform(0.7, 1.3), density)
        if kind < 0.35:  # an even gait on an even floor
            return sources.recorded_step(random, group, speed).copy
        if kind < 0.5:
            return lambda: sources.recorded_step(random, pick_group(random, groups), speed)
        return lambda: sources.recorded_step(random, group, speed)

    def walk(self) -> Samples:
        """Returns the microphone signals of a random walk, scaled so that the median step peaks at
        1.

        Some scenes also get toe strikes, scuffs, and the rumble of a bass shaker.
        """
        random, track, peaks = self.random, self.silence(), []
        responses, next_step = self.walkers_responses(), self.walkers_steps()
        toe_probability, scuff_probability = (
            pick(random, [0, 0, 0.5, 1]),
            pick(random, [0, 0, 0, 0.3, 1]),
        )
        spread_db = max(random.uniform(-0.5, 4), 0)
        shaker = random_gain(random, -25, -6) * (random.random() < 0.15)
        for time_s in self.step_times_s():
            response, gain = pick(random, responses), float(10 ** random.normal(0, spread_db / 20))
            peaks.append(self.land(track, time_s, at_peak(next_step(), gain), response))
            if random.random() < toe_probability:
                toe = at_peak(next_step(), gain * random_gain(random, -14, 2))
                self.land(track, time_s + random.uniform(0.04, 0.15), toe, response)
            if random.random() < scuff_probability:
                scuff = sources.crunch(random, random.uniform(0.05, 0.4), random.random())
                scuff = convolve(at_peak(scuff, gain * random_gain(random, -30, -10)), response)
                add_at(track, frames_in(time_s + random.uniform(0.1, 0.5)), scuff)
            if shaker:
                add_at(track, frames_in(time_s + 0.02), self.rumble() * (shaker * peaks[-1]))
        return track / np.float32(np.median(peaks) + 1e-12)

    def land(self, track: Samples, time_s: float, dry: Samples, response: Samples) -> float:
        """Convolves a dry heel or toe strike with `response`, and adds it to `track` with its onset
        at `time_s`. It records the landing's frame, and returns the peak amplitude of the added
        sound.
        """
        wet = convolve(dry, response)
        onset = sources.onset_of(np.abs(wet[:, : len(dry)]).max(axis=0))
        add_at(track, frames_in(time_s) - onset, wet)
        self.landings.append(frames_in(time_s))
        return float(np.abs(wet).max())

    def rumble(self) -> Samples:
        """Returns a decaying low sine of random frequency, which simulates the sound that the
        floor's bass shaker leaks into the microphones after a step.
        """
        time_s = np.arange(frames_in(0.3), dtype=np.float32) / RATE_HZ
        tone = np.sin(2 * np.pi * self.random.uniform(35, 140) * time_s)
        return sources.faded(tone * np.exp(-time_s / 0.07), 0.015, 0.05)

    def slides(self) -> Samples:
        """Returns a track of feet that slide on the board now and then, and notes their spans."""
        random, track = self.random, self.silence()
        start = frames_in(random.uniform(0.3, 5))
        while start < FRAMES:
            dry = sources.slide(random, self.recordings)
            wet = convolve(dry, self.from_board(self.room.over_board(random, 0.02)))
            add_at(track, start, wet * np.float32(random_gain(random, -28, -8) / wet.std(1).max()))
            self.slide_spans.append(range(start, start + len(dry)))
            start += len(dry) + frames_in(random.uniform(0.3, 6))
        return track

    def talk(self) -> Samples:
        """Returns a track of one person who talks, on the board or elsewhere in the room."""
        random, room = self.random, self.room
        colour = Equaliser.random(random, 3, -0.3)
        if random.random() < 0.2:  # a telephone, or a headset's loudspeaker
            colour = replace(colour, low_cut_hz=300, high_cut_hz=3500, order=10)
        place_m = (
            room.over_board(random, random.uniform(1.2, 1.85))
            if random.random() < 0.7
            else room.anywhere(random, 1, 1.8)
        )
        return self.heard(sources.talk(random, self.recordings, FRAMES), place_m, colour)

    def music(self) -> Samples:
        """Returns a track of music from a loudspeaker somewhere in the room."""
        random = self.random
        colour = replace(Equaliser.random(random, 3), low_cut_hz=log_uniform(random, 25, 200))
        if random.random() < 0.12:
            colour = replace(colour, high_cut_hz=3500, order=10)
        dry = sources.music(random, self.recordings, FRAMES)
        return self.heard(dry, self.room.anywhere(random, 0.3, 2.1), colour)

    def household(self) -> Samples:
        """Returns a track with a few household sounds, at random times and places."""
        random, track = self.random, self.silence()
        for _ in range(random.integers(1, 5)):
            clip = pick(random, pick_group(random, self.recordings["household"]))[: 3 * RATE_HZ]
            dry = sources.at_speed(clip, log_uniform(random, 0.75, 1.33))
            wet = self.heard(dry, self.room.anywhere(random, 0.6, 1.8), Equaliser.random(random, 3))
            add_at(track, int(random.integers(FRAMES)), at_peak(wet, random_gain(random, -18, 3)))
        return track

    def background(self, max_noise_db: float) -> Samples:
        """Returns a track of steady noise of up to `max_noise_db`, at times with gusts, ambience or
        a machine."""
        random, count = self.random, len(self.room.mics_m)
        if random.random() < 0.08:
            return self.silence()
        track = sources.steady_noise(random, count, FRAMES) * random_gain(random, -65, max_noise_db)
        if random.random() < 0.2:
            track *= sources.gusts(random, FRAMES)
        if count > 1 and random.random() < 0.04:  # one microphone hisses or hums
            track[random.integers(count)] *= random_gain(random, 10, 30)
        if self.recordings["ambience"] and random.random() < 0.2:
            clip = pick(random, pick_group(random, self.recordings["ambience"]))
            dry = np.resize(sources.excerpt(random, clip, FRAMES), FRAMES)
            wet = self.heard(dry, self.room.anywhere(random, 1, 2), Equaliser.random(random, 3))
            track += wet * random_gain(random, -50, -24)
        if random.random() < 0.06:  # a machine is switched on
            machine = sources.steady_noise(random, count, FRAMES) * random_gain(random, -40, -15)
            add_at(track, int(random.integers(FRAMES // 2)), machine)
        return track

    def through_mics(self, sound: Samples) -> Samples:
        """Simulates imperfect microphones: returns the sound with a random gain on each channel
        and, occasionally, a limited bandwidth or a dead, duplicated or clipped channel.
        """
        random, count = self.random, len(sound)
        spread_db = pick(random, [0, 0, 0, 1.5, 1.5, 3, 5])
        sound = sound * (10 ** (random.normal(0, spread_db, (count, 1)) / 20)).astype(np.float32)
        if random.random() < 0.15:
            cutoff_hz = pick(random, [3800, 7500, 7500])
            sound = Equaliser(np.zeros(9), high_cut_hz=cutoff_hz, order=20).apply(sound)
        fault = random.random()
        if fault < 0.03 and count > 1:
            sound[random.integers(count)] *= pick(random, [0, 1e-3])
        elif fault < 0.06:
            sound[1:] = sound[0] * random.uniform(0.3, 1, (count - 1, 1))
        elif fault < 0.09:
            sound[0] = np.clip(sound[0], -0.3, 0.3)
        return sound


def random_scene(random: Generator, recordings: Recordings) -> Scene:
    """Mixes a random scene of walking, slides, talk, music, household sounds and background."""
    mixer, kind = SceneMixer(random, recordings), random.random()
    others = mixer.silence()
    if kind < 0.34:
        others += mixer.talk()
    if kind < 0.05:
        others += mixer.talk() * random_gain(random, -12, 0)
    if 0.3 < kind < 0.76:
        others += mixer.music() * random_gain(random, -12 * (kind < 0.34), 0)
    others *= 10 ** (random.triangular(-44, -24, -13) / 20)
    steps = mixer.walk() if kind >= 0.76 or random.random() < 0.65 else mixer.silence()
    slides = mixer.slides() if random.random() < 0.14 else mixer.silence()
    has_household = recordings["household"] and random.random() < 0.2
    household = mixer.household() if has_household else mixer.silence()
    background = mixer.background(-27 if kind < 0.76 else -14)
    mix = mixer.through_mics(steps + slides + others + household + background)
    parts = steps, slides, others, household, background, mix * random_gain(random, -40, -6)
    floor = mixer.room.floor if random.random() < 0.8 else lay_out_floor(len(mix))
    return Scene(floor, *parts, mixer.landings, mixer.slide_spans)
