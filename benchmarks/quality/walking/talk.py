"""Measures how `walk` tells steps from talk, music and household sound.

python -m benchmarks.quality.walking.talk FOLDER

FOLDER is the `test` folder that scripts/step-recordings lays out.
"""

import logging
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from scipy import signal

from benchmarks.shared.recordings import Audio, decibels, load
from benchmarks.shared.timing import RATE_HZ
from benchmarks.shared.walking.floor import ROOMS, Room
from benchmarks.shared.walking.room_mixes import (
    TALKING_ROOM,
    at_rms,
    from_mouth,
    from_wall,
    through,
    walk_in,
    with_noise,
)
from benchmarks.shared.walking.steps import HARD_FLOORS, MS
from benchmarks.shared.walking.talk import Heard, Settings
from treadle.plugins.ground_force.calibration import write_calibration
from treadle.plugins.ground_force.floor import lay_out_floor
from treadle.studio.floor_calibration import measure

SECONDS, PIECE_S, PAUSE_S = 60, 20, 0.3
MIC_COUNTS = (4, 1)


def clips(folder: Path, seed: int) -> Iterator[Audio]:
    """Yields a source's files in mono, in a random order, again and again."""
    paths, rng = sorted(folder.rglob("*.*")), np.random.default_rng(seed)
    while True:
        yield from (load(paths[k]).mean(axis=1) for k in rng.permutation(len(paths)))


def programme(folder: Path, seed: int = 0, seconds: int = SECONDS) -> Audio:
    """Returns `seconds` of speech or music, joined from the audio files in `folder`.

    Speech is one speaker's phrases with short pauses. Music is 20 s from the middle of each piece.
    """
    parts: list[Audio] = []
    for clip in clips(folder, seed):
        if folder.parent.name == "speech":
            parts.append(np.pad(clip / np.abs(clip).max(), (0, round(PAUSE_S * RATE_HZ))))
        else:
            piece = np.resize(np.roll(clip, -(len(clip) // 3)), PIECE_S * RATE_HZ)
            parts.append(piece / piece.std())
        if sum(map(len, parts)) >= seconds * RATE_HZ:
            break
    return np.concatenate(parts)[: seconds * RATE_HZ]


def in_the_air(room: Room, source: Path, seed: int) -> Audio:
    """Returns a minute of speech or music as a simulated room's microphones pick it up.

    Speech comes from a person on the floor, and music from a loudspeaker near a wall.
    """
    place = from_mouth if source.parent.name == "speech" else from_wall
    return place(room, programme(source, seed), seed)


def calibrated(walk: Audio, other: Audio, path: Path) -> Settings:
    """Calibrates as `treadle calibrate --talk-seconds 15` would, and returns the setting."""
    samples = np.vstack([np.pad(walk, ((2 * RATE_HZ, 0), (0, 0))), other[-15 * RATE_HZ :]])
    floor = lay_out_floor(walk.shape[1])
    found = measure(with_noise(samples).astype(np.float32), RATE_HZ, floor, 15)
    write_calibration(found.calibration, path)
    return {"calibration": str(path)}


def report_sources(
    title: str, sources: list[Path], steps: list[Audio], room: Room, scratch: Path | None = None
) -> None:
    """Prints the rate of falsely detected steps that speech or music causes, and the fraction of
    real steps that are detected while it plays.

    Each source plays for a minute alone, and for a minute over about 100 steps. With a `scratch`
    file, the room is first calibrated on another walk and on the source's last 15 s.
    """
    rows: dict[int, list[tuple[int, float, Audio]]] = {count: [] for count in MIC_COUNTS}
    for seed, source in enumerate(sources, 1000):
        sound = in_the_air(room, source, seed)
        for count in MIC_COUNTS:
            walk, other = walk_in(room, steps, SECONDS, count, seed=seed), at_rms(sound[:, :count])
            settings: Settings = {}
            if scratch:
                earlier = walk_in(room, steps, 9, count, seed=seed + 100).mics
                settings = calibrated(earlier, other, scratch)
            alone, both = Heard.of(other, settings), Heard.of(walk.mics + other, settings)
            fraction = alone.energy() / both.energy()
            rows[count].append((len(alone.step_times_s), fraction, both.delays_ms(walk)))
    for count, found in rows.items():
        false_steps, fractions, delays = zip(*found, strict=True)
        delays_ms = np.concatenate(delays)
        print(
            f"{title}, {len(sources)} sources, {count} mics: {np.mean(false_steps):.1f} false "
            f"steps a minute {list(false_steps)}, {decibels(np.mean(fractions) ** 0.5):.0f} dB "
            f"(worst {decibels(max(fractions) ** 0.5):.0f}), {np.isfinite(delays_ms).mean():.1%} "
            f"of steps found, median delay {np.median(delays_ms):.1f} ms",
            flush=True,
        )


def report_quiet(steps: list[Audio]) -> None:
    """Prints how many steps are found in a quiet room, and how soon: walking, in socks and
    running."""
    lowpass = signal.butter(2, 600, fs=RATE_HZ, output="sos")
    socks = [signal.sosfilt(lowpass, step) for step in steps]
    for title, kind, per_minute, peak_db in (
        ("Walking in quiet", steps, 100, -20),
        ("Socks at -45 dBFS", socks, 100, -45),
        ("Running at 240 a minute", steps, 240, -20),
    ):
        for count in MIC_COUNTS:
            walk = walk_in(
                TALKING_ROOM, kind, SECONDS, count, per_minute=per_minute, peak_db=peak_db
            )
            delays_ms = Heard.of(walk.mics).delays_ms(walk)
            ungated_ms = Heard.of(walk.mics, {"force.strictness": 0}).delays_ms(walk)
            print(
                f"{title}, {count} mics: {np.isfinite(delays_ms).sum()} of {len(delays_ms)} found "
                f"({np.isfinite(ungated_ms).sum()} at strictness 0), "
                f"median delay {np.median(delays_ms):.2f} ms"
            )


def report_contact_microphones(steps: list[Audio], speech: list[Path]) -> None:
    """Prints the rate of falsely detected steps and the fraction of real steps detected, with
    simulated contact microphones.

    The floor is modelled as a board with 40 modes. It carries the steps, and airborne speech at 20
    dB less than in the other reports.
    """
    rng, time_s = np.random.default_rng(0), np.arange(RATE_HZ // 4) / RATE_HZ
    modes_hz = np.geomspace(60, 3000, 40)[:, None]
    modes = np.sin(2 * np.pi * modes_hz * time_s) * np.exp(-0.02 * 2 * np.pi * modes_hz * time_s)
    board = rng.normal(size=(4, len(modes))) @ modes
    walk = walk_in(Room((5, 4, 2.7), 0.11, (1.2, 1.0)), steps, SECONDS, 1)
    walking = through(board, walk.mics[:, 0])[: len(walk.mics)]
    walking *= 0.1 / np.median([np.abs(walking[at:][: 200 * MS]).max() for at in walk.onsets])
    talk = np.concatenate([programme(source, 0, SECONDS // 4) for source in speech[:4]])
    talk = at_rms(through(board, from_mouth(TALKING_ROOM, talk)[:, 0])[: len(talk)], -65)
    for strictness in (0, 0.2, 0.5):
        alone, both = (
            Heard.of(it, {"force.strictness": strictness}) for it in (talk, talk + walking)
        )
        print(
            f"Contact microphones at strictness {strictness}: {len(alone.step_times_s)} false "
            f"steps a minute, {np.isfinite(both.delays_ms(walk)).mean():.0%} of steps found"
        )


def report_household(folder: Path) -> None:
    """Prints how many coughs, laughs, claps and doors are taken for steps.

    Each sound peaks at -25 dBFS: once in a quiet room, and once 1 s after some talk.
    """
    talker = sorted((folder / "speech").iterdir())[0]
    talk = at_rms(from_mouth(TALKING_ROOM, np.pad(programme(talker, 0, 4), (0, RATE_HZ))))
    for kind in ("cough", "laugh", "clap", "door"):
        paths = sorted(folder.glob(f"household/*/{kind}/*"))
        place = from_wall if kind == "door" else from_mouth
        fooled = np.zeros((len(MIC_COUNTS), 2), int)
        for seed, path in enumerate(paths):
            sound = place(TALKING_ROOM, np.pad(load(path).mean(axis=1), (0, RATE_HZ)), seed)
            for row, count in zip(fooled, MIC_COUNTS, strict=True):
                mics = sound[:, :count] * 10 ** (-25 / 20) / np.abs(sound[:, :count]).max()
                for column, before in enumerate((0 * talk, talk)):
                    times_s = Heard.of(np.vstack([before[:, :count], mics])).step_times_s
                    row[column] += (times_s > 4.9).any()
        for (quiet, talking), count in zip(fooled, MIC_COUNTS, strict=True):
            print(
                f"{kind}, {count} mics: of {len(paths)}, {quiet} make a step in quiet, and "
                f"{talking} after talk"
            )


def main(folder: Path) -> None:
    """Prints every report, for the recordings in `folder`."""
    floors = (*HARD_FLOORS, "hard", "metal")
    paths = sorted(path for floor in floors for path in folder.glob(f"steps/*/{floor}/*"))
    steps = [load(path)[:, 0] for path in paths]
    speech, music = (sorted((folder / kind).iterdir()) for kind in ("speech", "music"))
    drums = [source for source in music if source.name.endswith("-drums")]
    groups = {
        "Wideband speech": [source for source in speech if not source.name.endswith("-narrow")],
        "Telephone speech": 2 * [source for source in speech if source.name.endswith("-narrow")],
        "Music": 2 * [source for source in music if source not in drums],
        "Drums alone": 4 * drums,
    }
    report_quiet(steps)
    for title, sources in groups.items():
        report_sources(title, sources, steps, TALKING_ROOM)
    with tempfile.TemporaryDirectory() as scratch:
        path = Path(scratch, "room.toml")
        report_sources("Drums alone, calibrated", 4 * drums, steps, TALKING_ROOM, path)
    for name in ("bare room, floor in a corner", "hall"):
        report_sources(f"Speech in a {name}", speech[::4], steps, ROOMS[name])
        report_sources(f"Music in a {name}", groups["Music"][:4], steps, ROOMS[name])
    report_contact_microphones(steps, speech[::2])
    report_household(folder)


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    logging.getLogger("treadle").setLevel(logging.ERROR)
    main(Path(sys.argv[1]))
