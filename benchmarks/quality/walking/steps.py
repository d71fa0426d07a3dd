"""Measures the latency and level of the sounds that the `walk` patch plays for recorded steps. It
needs TREADLE_DATA.

python -m benchmarks.quality.walking.steps
"""

import numpy as np
from scipy import stats

from benchmarks.shared.recordings import (
    audio_files,
    background,
    decibels,
    load,
    required_data,
)
from benchmarks.shared.timing import RATE_HZ
from benchmarks.shared.walking.steps import (
    Answer,
    answer_to,
    find_steps,
    hard_floor_steps,
    likeness,
    noisy_floor,
    walk,
)


def summary(answers: list[Answer], timed: list[Answer]) -> str:
    """Returns a line that gives how many of the step responses in `answers` are audible, and the
    latency statistics of those in `timed`."""
    delays = np.array([answer.delay_ms for answer in timed])
    return (
        f"{sum(answer.peak_db > -50 for answer in answers)} of {len(answers)} sound; "
        f"{np.sum(delays <= 2)} of {len(delays)} within 2 ms (median {np.median(delays):.2f}, "
        f"95th percentile {np.percentile(delays, 95):.2f}, worst {delays.max():.2f})"
    )


def report_recordings() -> None:
    """Prints the latency, mutual correlation and peak level of the sounds that the `walk` patch
    plays for the steps in recorded walks."""
    answers, sharp, alike = [], [], 0.0
    peaks: dict[tuple[str, int], list[float]] = {}
    for path in audio_files("walking/**/*"):
        mics = load(path)
        whole, steps = walk(mics), find_steps(mics)
        found = [answer_to(mics, whole, onset) for onset, _ in steps]
        answers += found
        sharp += [answer for answer, (_, is_sharp) in zip(found, steps, strict=True) if is_sharp]
        alike = max(alike, likeness(found))
        for surface in ("wood", "gravel"):
            for level_db in (-30, 0):
                output = walk(mics / np.abs(mics).max() * 10 ** (level_db / 20), surface)
                peaks.setdefault((surface, level_db), []).append(decibels(np.abs(output).max()))
    print(f"Recordings, timing the sharp onsets: {summary(answers, sharp)}")
    print(f"Recordings, timing all onsets: {summary(answers, answers)}")
    print(f"Highest correlation between two steps of a recording: {alike:.2f}")
    for (surface, level_db), found_db in peaks.items():
        print(
            f"Peak {level_db} dBFS in, {surface}: {min(found_db):.1f} to {max(found_db):.1f} dBFS"
        )


def report_mixes() -> None:
    """Prints the delay on noisy four-microphone mixes, and whether harder steps sound louder."""
    steps, answers = hard_floor_steps(), []
    for seed, start in enumerate(range(0, len(steps), 8)):
        group = steps[start : start + 8]
        peaks_db = (-10.0 * (seed % 4) - np.arange(len(group)) % 4 * 3).tolist()
        mics, onsets = noisy_floor(group, peaks_db, seed)
        whole = walk(mics)
        answers += [answer_to(mics, whole, onset) for onset in onsets]
    print(f"Four-microphone mixes: {summary(answers, answers)}")
    for surface in ("wood", "gravel"):
        ranks, alike = [], 0.0
        for seed, step in enumerate(steps[::8]):
            peaks_db = np.random.default_rng(seed).permutation([-24.0, -18, -12, -6, 0]).tolist()
            mics, onsets = noisy_floor([step] * 5, peaks_db, seed)
            whole = walk(mics, surface)
            found = [answer_to(mics, whole, onset, surface) for onset in onsets]
            ranks.append(stats.spearmanr(peaks_db, [a.energy_db for a in found]).statistic)
            alike = max(alike, likeness(found))
        print(
            f"One step at five levels 6 dB apart, {surface}: {sum(r > 0.99 for r in ranks)} of "
            f"{len(ranks)} in order (lowest Spearman {min(ranks):.2f}); likeness {alike:.2f}"
        )


def report_background() -> None:
    """Prints the peak that `walk` gives for an hour of noise and hum with no step in it."""
    peak_db, minutes = -240.0, 0
    for seed, (noise_db, hum_db) in enumerate([(-70, -40), (-50, -90), (-40, -20), (-20, -30)] * 3):
        colour, mains_hz = (0, 0.5, 1)[seed // 4], (50, 60)[seed % 2]
        mics = background(300 * RATE_HZ, 4, noise_db, hum_db, mains_hz, colour, seed)
        peak_db, minutes = max(peak_db, decibels(np.abs(walk(mics)).max())), minutes + 5
    print(f"{minutes} minutes of noise and hum on four microphones: peak {peak_db:.0f} dBFS")


if __name__ == "__main__":
    required_data("walking", "footsteps")
    report_recordings()
    report_mixes()
    report_background()
