"""The follower's audio-thread half. Importing this module starts Numba.

Numba renews its cache only when this file changes, so all that is compiled is in it. It is built
without Numba's runtime, so code that would allocate does not compile.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from numba.core import cgutils, types
from numba.extending import intrinsic, register_jitable

from treadle.engine.native import ffi, lib

OPTIONS = {"_nrt": False, "error_model": "numpy", "fastmath": {"reassoc", "contract"}}
PARAMETER_NAMES = b"key_a,key_i,key_u,key_e,key_o,key_n,wait_s"
VOWEL_COUNT = WAIT_S = 6

# The chances of what a key means. A wrong or extra key is one of six.
NEXT, SKIP, REPEAT, BACK, EXTRA, WRONG = 0.8, 0.004, 0.004, 0.002, 0.12 / 6, 0.01 / 6
RESTART_WORD, RESTART_LINE = 0.002, 0.004
# The chances of a jump: within a line, and after its end.
STRAY, LEAVE = 0.002, 0.4
# How a jump shares out its chance among this verse, this song and all songs.
IN_VERSE, IN_SONG, ANYWHERE = 0.1, 0.3, 0.6

NOTE_ON, NOTE_OFF = lib.TREADLE_EVENT_NOTE_ON, lib.TREADLE_EVENT_NOTE_OFF
PRESSURE, EXPRESSION = lib.TREADLE_EVENT_KEY_PRESSURE, lib.TREADLE_EVENT_EXPRESSION
SOUND_OFF, NOTICE = lib.TREADLE_EVENT_SOUND_OFF, lib.TREADLE_EVENT_NOTICE
READING = lib.TREADLE_EVENT_READING
NONE, KEEP_MORA, NOTES, NEVER = -1, -1, 16 * 128, 2**62
# Empty places before and after the lyrics, so that no move needs a bounds check.
MARGIN = 2


def _struct(c_type: str, **formats: str) -> Any:
    offsets = [ffi.offsetof(c_type, name) for name in formats]
    layout: Any = {"names": list(formats), "formats": list(formats.values()), "offsets": offsets}
    return np.dtype(layout | {"itemsize": ffi.sizeof(c_type)}, align=True)


EVENT = _struct("treadle_event", offset="i4", kind="u2", index="u2", values="(6,)f4")
PARAMETER = _struct("treadle_parameter", values="p")
SETUP = _struct("treadle_setup", config="p")
BLOCK = _struct(
    "treadle_block",
    first_frame="i8",
    frames="i4",
    event_count="i4",
    parameters="p",
    events="p",
    emitted="p",
    emitted_count="i4",
    emitted_capacity="i4",
)
# A verse or a song: its lines, and one over the sum of their weights.
PART = np.dtype([("first", "i4"), ("end", "i4"), ("share", "f4")], align=True)
LINE = np.dtype([("first", "i4"), ("last", "i4"), ("weight", "f4")], align=True)
# The state is this, and then the arrays whose offsets in bytes it holds.
_ARRAYS = "beliefs jumps weights vowels morae by_vowel word_heads line_heads lines verses songs"
_COUNTS = "bytes places line_count verse_count song_count caption_code together_frames"
_PROGRESS = "turn place mora vowel unsung vowel_note vowel_frame note sounding start_at end_at"
STATE = np.dtype(
    [(name, "i8") for name in f"{_COUNTS} {_ARRAYS} {_PROGRESS} presses".split()]
    + [(name, "f8") for name in ("rate_hz", "total", "line_share", "place_share")]
    + [("bare", "i8", VOWEL_COUNT), ("pressed", "i8", NOTES), ("velocity", "f4", NOTES)]
    + [("expression", "f4", (16, 3)), ("vowel_starts", "i8", VOWEL_COUNT + 1)],
    align=True,
)


def _view(typing_context: Any, address: Any, count: Any, item: Any) -> Any:
    """As numba.carray, which needs the runtime."""
    kind = types.Array(item.dtype, 1, "C")

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        array = context.make_array(kind)(context, builder)
        size = cgutils.intp_t(context.get_abi_sizeof(context.get_data_type(kind.dtype)))
        data = builder.inttoptr(values[0], array.data.type)
        context.populate_array(
            array, data=data, shape=[values[1]], strides=[size], itemsize=size, meminfo=None
        )
        return array._getvalue()

    return kind(types.intp, types.intp, item), generate


def _entry(signature: Any) -> Callable[[Any], Any]:
    def compiled(function: Any) -> Any:
        try:
            return numba.cfunc(signature, cache=True, **OPTIONS)(function)
        except (RuntimeError, OSError):  # there is nowhere to keep the cache
            return numba.cfunc(signature, **OPTIONS)(function)

    return compiled


view: Any = intrinsic(_view)
_jitable: Any = register_jitable(**OPTIONS)


def helper(function: Callable[..., Any]) -> Callable[..., Any]:
    _jitable(function)
    return function


@helper
def add_line_jumps(
    parts: Any, lines: Any, belief: Any, jumps: Any, chance: float, stray: float
) -> float:
    """From the ends of each part's lines to their heads. Returns the belief in those ends."""
    everywhere = 0.0
    for part in parts:
        leaving = 0.0
        for line in lines[part.first : part.end]:
            leaving += belief[np.uint32(line.last)]
        everywhere += leaving
        for line in lines[part.first : part.end]:
            jumps[np.uint32(line.first)] += (chance * leaving * part.share + stray) * line.weight
    return everywhere


@helper
def gather_jumps(base: int, belief: Any, jumps: Any) -> None:
    """Jumps go up the tree and down again, so no pair of places is ever visited."""
    self = view(base, 1, STATE)[0]
    lines = view(base + self.lines, self.line_count, LINE)
    verses = view(base + self.verses, self.verse_count, PART)
    songs = view(base + self.songs, self.song_count, PART)
    ends = add_line_jumps(verses, lines, belief, jumps, LEAVE * IN_VERSE, 0.0)
    far = (LEAVE * ANYWHERE * ends + STRAY * self.total) * self.line_share
    add_line_jumps(songs, lines, belief, jumps, LEAVE * IN_SONG, far)
    # Starting again counts only from the likeliest place, which spares a pass over all.
    here = belief[self.place]
    jumps[view(base + self.word_heads, self.places, np.int32)[self.place]] += RESTART_WORD * here
    jumps[view(base + self.line_heads, self.places, np.int32)[self.place]] += RESTART_LINE * here


@helper
def likeliest_place(bits: Any) -> int:
    """Positive floats sort as their bits do, and a search among integers vectorises."""
    best = np.int32(0)
    for i in range(len(bits)):
        best = max(best, bits[i])
    for i in range(len(bits)):
        if bits[i] == best:
            return i
    return 0


@helper
def likeliest_mora(base: int, belief: Any, vowel: int) -> int:
    """Among those with this vowel. Places that would sing the same mora pool their belief."""
    self = view(base, 1, STATE)[0]
    morae = view(base + self.morae, self.places, np.uint16)
    by_vowel = view(base + self.by_vowel, self.places, np.uint32)
    best, most, pooled = self.bare[vowel], 0.0, 0.0
    end = self.vowel_starts[vowel + 1]
    for i in range(self.vowel_starts[vowel], end):
        place = by_vowel[i]
        pooled += belief[place]
        if i + 1 == end or morae[by_vowel[i + 1]] != morae[place]:
            if pooled > most:
                best, most = np.int64(morae[place]), pooled
            pooled = 0.0
    return int(best)


@helper
def advance(base: int, vowel: int) -> int:
    """One step of the forward algorithm. Returns the index in MORAE of what to sing."""
    self = view(base, 1, STATE)[0]
    count = self.places
    old = view(base + self.beliefs + 4 * count * self.turn, count, np.float32)
    self.turn = 1 - self.turn
    new_at = base + self.beliefs + 4 * count * self.turn
    new, jumps = view(new_at, count, np.float32), view(base + self.jumps, count, np.float32)
    weights = view(base + self.weights, count, np.float32)
    vowels = view(base + self.vowels, count, np.int8)
    gather_jumps(base, old, jumps)
    f32, wanted = np.float32, np.int8(vowel)
    scale, stray, total = f32(1 / self.total), f32(STRAY * self.total * self.place_share), f32(0)
    for i in range(count - 2 * MARGIN):
        moved = f32(SKIP) * old[i] + f32(NEXT) * old[i + 1] + f32(REPEAT) * old[i + 2]
        moved += f32(BACK) * old[i + 3] + jumps[i + 2] + stray * weights[i + 2]
        fit = f32(1) if vowels[i + 2] == wanted else f32(WRONG)
        chance = scale * (fit * moved + f32(EXTRA) * old[i + 2])
        new[i + 2] = chance
        total += chance
    jumps[:] = 0
    new[MARGIN - 1] = scale * EXTRA * old[MARGIN - 1]  # the first mora is still to come
    self.total = total + new[MARGIN - 1]
    self.place = likeliest_place(view(new_at, count, np.int32))
    return int(likeliest_mora(base, new, vowel))


@helper
def emit(block: Any, frame: int, kind: int, index: int, values: Any) -> None:
    if block.emitted_count < block.emitted_capacity:
        event = view(block.emitted, block.emitted_capacity, EVENT)[block.emitted_count]
        event["offset"], event["kind"], event["index"] = frame - block.first_frame, kind, index
        for i in range(6):
            event["values"][i] = values[i] if i < len(values) else 0.0
    block.emitted_count += 1


@helper
def sing(self: Any, block: Any, frame: int) -> None:
    """A mora's consonant is sung once. Further pitches carry on with its vowel."""
    if self.unsung:
        mora = 1 + self.mora
    else:
        mora = KEEP_MORA if self.sounding != NONE else 1 + self.bare[self.vowel]
    note, f64 = self.note, np.float64
    held = self.expression[note // 128]
    played = (f64(note % 128), f64(self.velocity[note]), f64(held[0]), f64(held[1]), f64(held[2]))
    emit(block, frame, NOTE_ON, note, played + (f64(mora),))  # noqa: RUF005
    self.sounding, self.unsung, self.start_at, self.end_at = note, 0, NEVER, NEVER


@helper
def catch_up(self: Any, block: Any, frame: int) -> None:
    """Does what was put off until before `frame`."""
    if self.start_at < frame:
        sing(self, block, max(self.start_at, block.first_frame))
    if self.end_at < frame:
        emit(block, max(self.end_at, block.first_frame), NOTE_OFF, self.sounding, (0.0,))
        self.sounding, self.end_at = NONE, NEVER


@helper
def press_pitch(self: Any, block: Any, frame: int, event: Any, wait_s: float) -> None:
    self.presses += 1
    self.note = note = event["index"]
    self.pressed[note], self.velocity[note] = self.presses, event["values"][1]
    for i in range(3):
        self.expression[note // 128, i] = event["values"][2 + i]
    just_now = frame < self.vowel_frame + self.together_frames
    if self.sounding != NONE or (self.unsung and (just_now or self.vowel_note != NONE)):
        sing(self, block, frame)
    else:  # the other hand may be about to land
        self.start_at = min(self.start_at, frame + int(wait_s * self.rate_hz + 0.5))


@helper
def release_pitch(self: Any, block: Any, frame: int, note: int) -> None:
    self.pressed[note] = 0
    if note != self.note:
        return
    latest = np.argmax(self.pressed)
    if self.pressed[latest]:
        self.note = latest
        sing(self, block, frame)
        return
    if self.start_at != NEVER:
        sing(self, block, frame)
    # A syllable that has only just begun is meant for the pitch that is about to be pressed.
    self.note, self.end_at = NONE, max(frame, self.vowel_frame + self.together_frames)


@helper
def silence(self: Any, channel: int) -> None:
    self.pressed[128 * channel : 128 * channel + 128] = 0
    if self.note // 128 == channel:
        self.note, self.start_at = NONE, NEVER
    if self.sounding // 128 == channel:
        self.sounding, self.end_at = NONE, NEVER


@helper
def setting(block: Any, index: int, offset: int) -> float:
    values = view(block.parameters, index + 1, PARAMETER)[index]["values"]
    return float(view(values, block.frames, np.float32)[offset])


@helper
def press(base: int, block: Any, frame: int, event: Any) -> None:
    self, note = view(base, 1, STATE)[0], event["index"]
    for vowel in range(VOWEL_COUNT):
        if note % 128 == int(setting(block, vowel, event["offset"]) + 0.5):
            self.mora, self.unsung = advance(base, vowel), 1
            self.vowel, self.vowel_note, self.vowel_frame = vowel, note, frame
            emit(block, frame, NOTICE, self.caption_code, (float(self.place - MARGIN),))
            emit(block, frame, READING, 0, (float(self.place - MARGIN),))
            if self.note != NONE:
                sing(self, block, frame)
            return
    press_pitch(self, block, frame, event, setting(block, WAIT_S, event["offset"]))


def _process(base: int, block_address: int) -> None:
    self, block = view(base, 1, STATE)[0], view(block_address, 1, BLOCK)[0]
    for event in view(block.events, block.event_count, EVENT):
        frame, kind, index = block.first_frame + event["offset"], event["kind"], event["index"]
        catch_up(self, block, frame)
        if kind == NOTE_ON and index < NOTES:
            press(base, block, frame, event)
        elif kind == NOTE_OFF and index < NOTES:
            if index == self.vowel_note:
                self.vowel_note = NONE
            release_pitch(self, block, frame, index)
        elif kind in (PRESSURE, EXPRESSION, SOUND_OFF):
            if kind == SOUND_OFF:
                silence(self, index % 16)
            for i in range(3 * (kind == EXPRESSION)):
                self.expression[index % 16, i] = event["values"][i]
            emit(block, frame, kind, index, event["values"])
    catch_up(self, block, block.first_frame + block.frames)


def _state_bytes(setup: int) -> int:
    return int(view(view(setup, 1, SETUP)[0].config, 1, STATE)[0].bytes)


def _prepare(base: int, setup: int) -> None:
    """The config is the starting state."""
    config = view(setup, 1, SETUP)[0].config
    size = view(config, 1, STATE)[0].bytes
    source, target = view(config, size, np.uint8), view(base, size, np.uint8)
    for i in range(size):
        target[i] = source[i]


process = _entry(types.void(types.intp, types.intp))(_process)
state_bytes = _entry(types.intp(types.intp))(_state_bytes)
prepare = _entry(types.void(types.intp, types.intp))(_prepare)
