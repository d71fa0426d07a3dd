"""Checks the properties that every node must have under random input (a trial).

Its output is finite, is independent of the block size and the frame counter, and dies away. It does
not allocate, lock or write on the audio thread.
"""

import numpy as np

from benchmarks.shared.signals import db, peak_db
from tests.native.properties.rig import PIECE_FRAMES, rigged

BLOCK_SIZES = (1, 3, 37, 255, 480, PIECE_FRAMES)
# The second is looser, since a time in seconds is coarser in double precision after a month.
BLOCK_TOLERANCE_DB, COUNTER_TOLERANCE_DB = -100, -60
SILENCE_DB, SILENT_FOR_S, MAX_TAIL_S = -120, 0.25, 90
# Their channels are numbers for other nodes, and not sound.
NOT_SOUND = ("Head", "Lfo")
# A multiple of every period that a kernel ties to the frame counter, at 48 kHz.
COMMON_PERIOD_FRAMES = 2**12 * 3**2 * 5**3


def first_frames(trial):
    """Returns the starting values of the engine's frame counter for the two runs of a trial.

    Only the second run crosses the trial's counter limit, such as 2^32. Without a limit, both start
    at 0.
    """
    if not trial.counter_limit:
        return 0, 0
    late = trial.counter_limit - 4096  # on every tick, as frame 0 is
    return late % COMMON_PERIOD_FRAMES + COMMON_PERIOD_FRAMES, late


def sound_outputs(node):
    """Returns the indices of a node's outputs that carry sound, its shaker output included."""
    return range(len(node) + bool(node.shaker_output))


def tail_faults(rig, trial):
    """Keeps rendering after a trial's input has ended, and yields a message if the node does not
    fall silent."""
    node, silent_frames = trial.node, 0
    passes_numbers_on = any(output not in sound_outputs(source) for source, output in node.inputs)
    if type(node).__name__ in NOT_SOUND or passes_numbers_on:
        return
    heard = [*sound_outputs(node), *range(-4, 0)]  # and its events, and the buses
    while silent_frames < SILENT_FOR_S * trial.rate_hz:
        level_db = peak_db(rig.play(PIECE_FRAMES)[:, heard])
        silent_frames = silent_frames + PIECE_FRAMES if level_db < SILENCE_DB else 0
        if rig.host.frame > trial.frames + MAX_TAIL_S * trial.rate_hz:
            yield (
                f"is still at {level_db:.0f} dB after {MAX_TAIL_S} s of rest; "
                "a source that runs by itself needs a line in AT_REST"
            )
            return


def run_faults(rig, samples):
    """Yields a message for each fault in a run: NaN or infinity in the output, or an allocation,
    lock or write on the audio thread."""
    yield from (message for message in rig.host.status().messages if "gave NaN" in message)
    if not np.isfinite(samples).all():
        yield "gave an event or a sample that is not finite"
    # Offline, a node waits for its helper process on a pipe. test_real_time.py checks it live.
    if rig.forbidden_calls and not rig.host.compiled.latency_frames:
        yield f"allocated, locked or wrote {rig.forbidden_calls} times"


def difference_faults(found, expected, trial):
    """Yields a message if the outputs of two runs of the same random input differ by more than the
    tolerance.

    Each channel is measured against its own peak, so that a loud one hides nothing.
    """
    peaks = np.maximum(np.abs(expected).max(axis=0), 0.01)
    errors_db = db(np.abs(found - expected.astype(float)) / peaks)
    tolerance_db = COUNTER_TOLERANCE_DB if trial.counter_limit else BLOCK_TOLERANCE_DB
    if errors_db.max() > tolerance_db:
        frame, channel = np.argwhere(errors_db > tolerance_db)[0]
        yield (
            f"depends on the block size or the counter, by {errors_db.max():.0f} dB, "
            f"from frame {frame} of channel {channel}"
        )


def play(rig, trial, block_sizes):
    """Renders a whole trial, cycling through `block_sizes` from one chunk to the next, and returns
    the samples."""
    sizes = np.resize(np.roll(block_sizes, trial.seed), trial.frames // PIECE_FRAMES + 1)
    return np.concatenate([rig.play(int(frames)) for frames in sizes])


def faults_of_one_run(trial):
    """Renders a trial once, and returns messages for any non-finite output or real-time violation.

    This shorter check is for sanitizer builds, which are slow.
    """
    with rigged(trial, first_frames(trial)[1]) as rig:
        return list(run_faults(rig, play(rig, trial, BLOCK_SIZES)))


def faults(trial):
    """Renders a trial in blocks of 64 frames and again in blocks of varying size, and returns a
    message for each property that the node violates."""
    early, late = first_frames(trial)
    with rigged(trial, early) as rig:
        expected = play(rig, trial, [64])
        found = list(run_faults(rig, expected))
    with rigged(trial, late) as rig:
        samples = play(rig, trial, BLOCK_SIZES)
        found += [*tail_faults(rig, trial), *run_faults(rig, samples)]
    return list(dict.fromkeys(found)) or list(difference_faults(samples, expected, trial))
