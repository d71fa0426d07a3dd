"""Reads standard MIDI files as timed messages."""

import io
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from treadle.engine.errors import TreadleError
from treadle.engine.files.control_file import ControlRow
from treadle.engine.files.limits import MB, SizeLimit
from treadle.engine.files.text import read_bytes
from treadle.engine.midi import MIDI, RELEASE_ALL, packed

LIMIT = SizeLimit("a MIDI file", 8 * MB, "split it")
MAX_HOURS = 48
MAX_WAIT_TICKS = 2**28 - 1
# A variable-length number goes on while its bytes have the top bit set, and mido would follow an
# endless one for hours.
TOP_BITS = bytes(byte >> 7 for byte in range(256))
ENDLESS_NUMBER = b"\1" * 16_384
DEFAULT_BEAT_US = 500_000
# The header counts frames a second as a whole number.
DROP_FRAME_RATES = {29: 30_000 / 1001}
# The type of MIDI file whose tracks play one after another.
INDEPENDENT_TRACKS = 2


def damaged(path: Path, cause: str) -> TreadleError:
    """Returns the error that says that a MIDI file is damaged, and why."""
    return TreadleError(f"{path} is damaged: {cause}. Copy or export it again.")


def known_chunks(content: bytes, path: Path) -> bytes:
    """Returns only the header and track chunks of a MIDI file's bytes.

    The standard lets a file have a wrapper and chunks of other kinds; mido does not.
    """
    position = content.find(b"MThd", 0, 256)
    if position < 0:
        raise TreadleError(f"{path} is not a MIDI file. Export it as a standard MIDI file (.mid).")
    tracks = int.from_bytes(content[position + 10 : position + 12])
    chunks: list[bytes] = []
    while len(chunks) <= tracks:
        end = position + 8 + int.from_bytes(content[position + 4 : position + 8])
        if end > len(content):
            raise damaged(path, f"it is cut off after {len(content)} bytes")
        if not chunks or content[position : position + 4] == b"MTrk":
            chunks.append(content[position:end])
        position = end
    return b"".join(chunks)


def timed(messages: Any, division: int) -> Iterator[tuple[float, Any]]:
    """Yields each MIDI message with its time in seconds, following the changes of tempo.

    `division` is the header's time division, in ticks per beat. A negative one encodes SMPTE frames
    per second and ticks per frame, and then the tempo is ignored.
    """
    frames = -(division >> 8)
    smpte_tick_s = 1 / DROP_FRAME_RATES.get(frames, frames) / (division & 0xFF) if frames > 0 else 0
    time_s, beat_us = 0.0, DEFAULT_BEAT_US
    for message in messages:
        time_s += message.time * (smpte_tick_s or beat_us / 1e6 / division)
        if message.type == "set_tempo":
            beat_us = message.tempo
        yield time_s, message


def read_midi_file(path: Path) -> list[ControlRow]:
    """Reads a MIDI file's notes and controllers as timed control rows.

    Notes that the file leaves on are released at its end.
    """
    import mido

    content = known_chunks(read_bytes(path, LIMIT), path)
    if ENDLESS_NUMBER in content.translate(TOP_BITS):
        raise damaged(path, "a number in it has no end")
    try:
        file = mido.MidiFile(file=io.BytesIO(content), clip=True)
    except Exception as error:  # mido raises whatever its parsing happens to meet
        raise damaged(path, str(error) or "a track ends in the middle of a message") from None
    division = file.ticks_per_beat
    if division == 0 or (division < 0 and division & 0xFF == 0):
        raise damaged(path, "its header gives no length to a tick")
    if any(message.time > MAX_WAIT_TICKS for track in file.tracks for message in track):
        raise damaged(path, "a wait in it is longer than MIDI allows")
    if file.type == INDEPENDENT_TRACKS:
        messages = [message for track in file.tracks for message in track]
    else:
        messages = mido.merge_tracks(file.tracks, skip_checks=True)
    rows, end_s = [], 0.0
    for end_s, message in timed(messages, division):
        if not message.is_meta and packed(data := message.bytes()) is not None:
            rows.append(ControlRow(end_s, MIDI, data, str(path)))
    if end_s > MAX_HOURS * 3600:
        raise TreadleError(f"{path} lasts over {MAX_HOURS} hours. Check its tempo, or split it.")
    if not rows:
        raise TreadleError(f"{path} holds no notes or controllers.")
    return [*rows, *(ControlRow(end_s, MIDI, data, str(path)) for data in RELEASE_ALL)]
