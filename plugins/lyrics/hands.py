"""Turns presses of vowel keys and pitch keys into a singer's note events, on the audio thread.

The player's left hand plays the vowel keys and the right hand the pitches. In these functions
`self` is a record of the dtype HANDS, which holds the keyboard's state, and `block` is the audio
block, as a BLOCK record. A note is numbered as 128 times its MIDI channel plus its key.
"""

from typing import Any

import numpy as np

from treadle.engine.native import lib
from treadle.plugins.lyrics.compiling import EVENT, jitable, view

NOTE_ON, NOTE_OFF = lib.TREADLE_EVENT_NOTE_ON, lib.TREADLE_EVENT_NOTE_OFF
CHANNELS, KEYS = 16, 128
NONE, NEVER = -1, 2**62
# A note-on's last value is 1 plus the mora's place in MORAE, or else this.
KEEP_MORA = -1
HANDS = np.dtype(
    [
        ("together_frames", "i8"),
        # The left hand: its last mora, that mora's bare vowel, and whether it is still to be sung.
        ("mora", "i8"),
        ("bare_vowel", "i8"),
        ("unsung", "i8"),
        ("vowel_note", "i8"),  # NONE once it is let go
        ("vowel_frame", "i8"),
        # The right hand: the note that it asks for, and the one that the singer has.
        ("note", "i8"),
        ("sounding", "i8"),
        # The frames to which a start and an end have been put off.
        ("start_at", "i8"),
        ("end_at", "i8"),
        ("presses", "i8"),
        ("pressed", "i8", CHANNELS * KEYS),  # which press it was, or 0 if it is up
        ("velocity", "f4", CHANNELS * KEYS),
        ("expression", "f4", (CHANNELS, 3)),  # bend, pressure and timbre
    ],
    align=True,
)


@jitable
def emit(block: Any, frame: int, kind: int, index: int, values: Any) -> None:
    """Adds an event at `frame` to those that the block sends on, as `treadle_emit` does in C."""
    if block.emitted_count < block.emitted_capacity:
        event = view(block.emitted, block.emitted_capacity, EVENT)[block.emitted_count]
        event["offset"], event["kind"], event["index"] = frame - block.first_frame, kind, index
        for i in range(len(event["values"])):
            event["values"][i] = values[i] if i < len(values) else 0.0
    block.emitted_count += 1


@jitable
def sing(self: Any, block: Any, frame: int) -> None:
    """Emits a note-on for the current pitch key, with the mora (syllable) to sing on it.

    A mora's consonant is sung once. Further pitches carry on with its vowel.
    """
    if self.unsung:
        mora = 1 + self.mora
    else:
        mora = KEEP_MORA if self.sounding != NONE else 1 + self.bare_vowel
    note, f64 = self.note, np.float64
    held = self.expression[note // KEYS]
    key, velocity = f64(note % KEYS), f64(self.velocity[note])
    values = (key, velocity, f64(held[0]), f64(held[1]), f64(held[2]), f64(mora))
    emit(block, frame, NOTE_ON, note, values)
    self.sounding, self.unsung, self.start_at, self.end_at = note, 0, NEVER, NEVER


@jitable
def run_due(self: Any, block: Any, frame: int) -> None:
    """Emits the note-on and note-off that were put off, if they are due before `frame`."""
    if self.start_at < frame:
        sing(self, block, max(self.start_at, block.first_frame))
    if self.end_at < frame:
        emit(block, max(self.end_at, block.first_frame), NOTE_OFF, self.sounding, (0.0,))
        self.sounding, self.end_at = NONE, NEVER


@jitable
def press_vowel(self: Any, block: Any, frame: int, note: int, mora: int, bare_vowel: int) -> None:
    """Records the mora that a vowel key chose, and sings it if a pitch is held."""
    self.mora, self.bare_vowel, self.unsung = mora, bare_vowel, 1
    self.vowel_note, self.vowel_frame = note, frame
    if self.note != NONE:
        sing(self, block, frame)


@jitable
def press_pitch(self: Any, block: Any, frame: int, event: Any, wait_frames: int) -> None:
    """Records a pitch key, and sings it now or after waiting for a vowel key."""
    self.presses += 1
    self.note = note = event["index"]
    self.pressed[note], self.velocity[note] = self.presses, event["values"][1]
    set_expression(self, note // KEYS, event["values"][2:])
    just_now = frame < self.vowel_frame + self.together_frames
    if self.sounding != NONE or (self.unsung and (just_now or self.vowel_note != NONE)):
        sing(self, block, frame)
    else:  # the other hand may be about to land
        self.start_at = min(self.start_at, frame + wait_frames)


@jitable
def release(self: Any, block: Any, frame: int, note: int, wait_frames: int) -> None:
    """Handles a key going up: returns to the latest pitch still held, or ends the note."""
    self.pressed[note] = 0
    if note == self.vowel_note:
        self.vowel_note = NONE
    if note != self.note:
        return
    latest = np.argmax(self.pressed)
    if self.pressed[latest]:
        # That key may be about to rise too, as all do when the pedal is lifted.
        self.note, self.start_at = latest, min(self.start_at, frame + wait_frames)
        return
    if self.sounding == NONE:  # a tap shorter than the wait
        sing(self, block, frame)
    self.note, self.start_at = NONE, NEVER
    # A syllable that has only just begun is meant for the pitch that is about to be pressed.
    self.end_at = max(frame, self.vowel_frame + self.together_frames)


@jitable
def set_expression(self: Any, channel: int, values: Any) -> None:
    """Stores a channel's bend, pressure and timbre for the notes to come."""
    for i in range(self.expression.shape[1]):
        self.expression[channel, i] = values[i]


@jitable
def silence(self: Any, frame: int, channel: int) -> None:
    """Clears the held keys and the sounding note of one MIDI channel, after an All Sound Off."""
    self.pressed[KEYS * channel : KEYS * (channel + 1)] = 0
    if self.note // KEYS == channel:
        self.note, self.start_at, self.end_at = NONE, NEVER, frame
    if self.sounding == NONE or self.sounding // KEYS == channel:
        self.sounding, self.end_at = NONE, NEVER
