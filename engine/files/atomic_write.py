"""Writes files beside their final place and moves them there only when they are whole."""

import os
import secrets
import shutil
import sys
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

import soundfile

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.native import Samples

# The audio formats that can be written, by extension: libsndfile's format and sample type.
AUDIO_FORMATS = {
    ".wav": ("WAV", "FLOAT"),
    ".flac": ("FLAC", "PCM_24"),
    ".aiff": ("AIFF", "PCM_24"),
    ".aif": ("AIFF", "PCM_24"),
    ".caf": ("CAF", "FLOAT"),
    ".w64": ("W64", "FLOAT"),
    ".rf64": ("RF64", "FLOAT"),
    ".ogg": ("OGG", "VORBIS"),
    ".mp3": ("MP3", "MPEG_LAYER_III"),
}
MAX_WAV_BYTES = 2**32 - 2**20
# Audio is written in pieces of this size, as the Vorbis encoder puts a whole write on the stack.
WRITE_FRAMES = 16_384
# The Vorbis encoder crashes above this rate.
MAX_VORBIS_RATE_HZ = 200_000


def libsndfile_name(path: Path) -> str | bytes:
    """Returns `path` in the form in which soundfile can open any file name.

    It is bytes except on Windows, since soundfile cannot encode a name that is not valid in the
    system's encoding.
    """
    return str(path) if sys.platform == "win32" else os.fsencode(path)


def refuse_overlap(outputs: Iterable[Path | None], inputs: Iterable[Path | None] = ()) -> None:
    """Raises TreadleError if an output path is the same file as an input or another output."""
    seen = {os.path.realpath(path): "an input" for path in inputs if path}
    for path in filter(None, outputs):
        if role := seen.get(os.path.realpath(path)):
            raise TreadleError(f"{path} is already {role}: choose another name for the output.")
        seen[os.path.realpath(path)] = "another output"


@contextmanager
def failures_to_write(path: Path) -> Iterator[None]:
    """Turns an OSError in the `with` block into a TreadleError that says "cannot write `path`"."""
    try:
        yield
    except OSError as error:
        raise TreadleError(f"cannot write {path}: {error.strerror or error}.") from None


def new_scratch(path: Path) -> tuple[Path, Path]:
    """Creates an empty scratch file beside `path`, and returns it with the file it will replace.

    Links in `path` are resolved. Raises TreadleError if `path` could not be written.
    """
    target = Path(os.path.realpath(path))
    scratch = target.with_name(f"{target.stem[:40]}.partial-{secrets.token_hex(3)}{path.suffix}")
    with failures_to_write(path):
        if (target.exists() or target.is_symlink()) and not target.is_file():
            raise TreadleError(f"cannot write {path}: it is not a regular file. Give a file name.")
        if not target.parent.is_dir():
            raise TreadleError(f"cannot write {path}: the folder {path.parent} does not exist.")
        if target.exists() and not os.access(target, os.W_OK):
            raise TreadleError(f"cannot write {path}: it is read-only.")
        scratch.touch(exist_ok=False)
    with suppress(OSError):  # there may be no old file, or no modes on this disk
        shutil.copymode(target, scratch)
    return scratch, target


def refuse_unwritable(path: Path) -> None:
    """Raises TreadleError if `path` cannot be written.

    Call it before long work, whose result would otherwise be lost.
    """
    scratch, _ = new_scratch(path)
    scratch.unlink()


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yields a scratch file, which replaces `path` when the `with` block ends without an error."""
    scratch, target = new_scratch(path)
    try:
        yield scratch
        with failures_to_write(path):
            scratch.replace(target)
    finally:
        scratch.unlink(missing_ok=True)


@contextmanager
def writing(path: Path) -> Iterator[Path]:
    """Yields a scratch file that then replaces `path`, and reports any OSError as a failed write.

    Use `replacing` instead if the block does other work, whose errors must not be blamed on `path`.
    """
    with replacing(path) as scratch, failures_to_write(path):
        yield scratch


def check_room_after(path: Path) -> None:
    """Raises OSError if the disk has no room for one more byte at the end of the file.

    Encoders write their last piece on closing, and libsndfile does not say if that fails.
    """
    with path.open("ab", buffering=0) as file:
        size = file.tell()
        file.write(b"\0")
        file.truncate(size)


class AudioWriter:
    """An AudioWriter appends samples to an open audio file, and names `path` in its errors."""

    def __init__(self, file: soundfile.SoundFile, path: Path) -> None:
        self._file, self._path = file, path
        self._bytes = 0

    def write(self, samples: Samples) -> None:
        """Appends the samples, or raises TreadleError if the disk or the file's format is full."""
        self._bytes += samples.nbytes
        if self._file.format in ("WAV", "AIFF") and self._bytes > MAX_WAV_BYTES:
            raise TreadleError(
                f"{self._path} has reached 4 GB: use .rf64 or .flac for longer ones."
            )
        try:
            for start in range(0, len(samples), WRITE_FRAMES):
                self._file.write(samples[start : start + WRITE_FRAMES])
        except (soundfile.SoundFileError, AssertionError):  # soundfile asserts on a short write
            raise TreadleError(f"cannot write {self._path}: is the disk full?") from None


def open_audio(
    path: Path, scratch: Path, rate_hz: int, channels: int, may_be_long: bool
) -> soundfile.SoundFile:
    """Opens `scratch` for writing, in the audio format that the extension of `path` names.

    With `may_be_long`, a WAV file is written as RF64, which can pass 4 GB.
    """
    if path.suffix.lower() not in AUDIO_FORMATS:
        raise unknown_name("audio extension", path.suffix, AUDIO_FORMATS, str(path))
    container, sample_type = AUDIO_FORMATS[path.suffix.lower()]
    if container == "WAV" and may_be_long:
        container = "RF64"
    if container == "OGG" and rate_hz > MAX_VORBIS_RATE_HZ:
        raise TreadleError(
            f"cannot write {path}: Ogg Vorbis goes up to {MAX_VORBIS_RATE_HZ} Hz. Try .wav."
        )
    try:
        return soundfile.SoundFile(
            libsndfile_name(scratch), "w", rate_hz, channels, sample_type, None, container
        )
    except soundfile.LibsndfileError as error:
        raise TreadleError(f"cannot write {path}: {error.error_string} Try .wav.") from None


@contextmanager
def writing_audio(
    path: Path, rate_hz: int, channels: int, expected_frames: int = 0
) -> Iterator[AudioWriter]:
    """Yields a writer for an audio file, which replaces `path` only once it is complete.

    `expected_frames` lets a WAV file that will pass 4 GB be written as RF64.
    """
    is_long = 4 * channels * expected_frames > MAX_WAV_BYTES
    with replacing(path) as scratch:
        with open_audio(path, scratch, rate_hz, channels, is_long) as file:
            yield AudioWriter(file, path)
        with failures_to_write(path):
            check_room_after(scratch)
