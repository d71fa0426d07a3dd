"""Implements the kernel of LyricFollower, which sorts keys into vowels and pitches."""

from typing import Any

import numpy as np
from numba.core import types

from treadle.engine.native import lib
from treadle.plugins.lyrics import hands, hmm
from treadle.plugins.lyrics.compiling import (
    BLOCK,
    EVENT,
    PARAMETER,
    SETUP,
    entry_point,
    jitable,
    view,
)
from treadle.plugins.lyrics.hands import CHANNELS, HANDS, KEYS, NOTE_OFF, NOTE_ON, emit

PARAMETER_NAMES = b"key_a,key_i,key_u,key_e,key_o,key_n,wait_s"
WAIT_S = hmm.VOWEL_COUNT
PRESSURE, EXPRESSION = lib.TREADLE_EVENT_KEY_PRESSURE, lib.TREADLE_EVENT_EXPRESSION
SOUND_OFF, NOTICE = lib.TREADLE_EVENT_SOUND_OFF, lib.TREADLE_EVENT_NOTICE
READING = lib.TREADLE_EVENT_READING
# The state is this, a HANDS and a MODEL. `hands` and `model` are their offsets in bytes.
HEADER = np.dtype(
    [("bytes", "i8"), ("hands", "i8"), ("model", "i8"), ("caption_code", "i8"), ("rate_hz", "f8")]
)


@jitable
def parameter(block: Any, index: int, event: Any) -> float:
    """Returns the value of the parameter `index` at the frame of `event`."""
    values = view(block.parameters, index + 1, PARAMETER)[index]["values"]
    return float(view(values, block.frames, np.float32)[event["offset"]])


@jitable
def handle_key(base: int, block: Any, frame: int, event: Any) -> None:
    """Handles a key going down or up. A vowel key advances the model and reports the place."""
    header, note = view(base, 1, HEADER)[0], event["index"]
    state = view(base + header.hands, 1, HANDS)[0]
    wait_frames = int(parameter(block, WAIT_S, event) * header.rate_hz + 0.5)
    if event["kind"] == NOTE_OFF:
        hands.release(state, block, frame, note, wait_frames)
        return
    for vowel in range(hmm.VOWEL_COUNT):
        if note % KEYS == int(parameter(block, vowel, event) + 0.5):
            mora = hmm.advance(base + header.model, vowel)
            model = view(base + header.model, 1, hmm.MODEL)[0]
            place = (float(model.place - hmm.MARGIN),)
            emit(block, frame, NOTICE, header.caption_code, place)
            emit(block, frame, READING, 0, place)
            hands.press_vowel(state, block, frame, note, mora, model.bare[vowel])
            return
    hands.press_pitch(state, block, frame, event, wait_frames)


def _process(base: int, block_address: int) -> None:
    """Handles one block's events, and emits the notes for a Singer."""
    state = view(base + view(base, 1, HEADER)[0].hands, 1, HANDS)[0]
    block = view(block_address, 1, BLOCK)[0]
    for event in view(block.events, block.event_count, EVENT):
        frame, kind, index = block.first_frame + event["offset"], event["kind"], event["index"]
        hands.run_due(state, block, frame)
        if kind in (NOTE_ON, NOTE_OFF) and index < CHANNELS * KEYS:
            handle_key(base, block, frame, event)
        elif kind == SOUND_OFF:
            hands.silence(state, frame, index % CHANNELS)
        elif kind == EXPRESSION:
            hands.set_expression(state, index % CHANNELS, event["values"])
        if kind in (PRESSURE, EXPRESSION, SOUND_OFF):
            emit(block, frame, kind, index, event["values"])
    hands.run_due(state, block, block.first_frame + block.frames)


def _state_bytes(setup: int) -> int:
    """Returns the size of the state, which the config's header gives."""
    return int(view(view(setup, 1, SETUP)[0].config, 1, HEADER)[0].bytes)


def _prepare(base: int, setup: int) -> None:
    """Fills the state with a copy of the config, which is the starting state."""
    config = view(setup, 1, SETUP)[0].config
    size = view(config, 1, HEADER)[0].bytes
    source, target = view(config, size, np.uint8), view(base, size, np.uint8)
    for i in range(size):
        target[i] = source[i]


process = entry_point(_process, types.void(types.intp, types.intp))
state_bytes = entry_point(_state_bytes, types.intp(types.intp))
prepare = entry_point(_prepare, types.void(types.intp, types.intp))
