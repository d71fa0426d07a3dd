"""Writes a live recording so that its file can be opened however the program ends."""

import threading
from contextlib import suppress
from pathlib import Path

import soundfile

from treadle.engine.files.atomic_write import (
    AudioWriter,
    failures_to_write,
    new_scratch,
    open_audio,
)
from treadle.engine.native import Samples

# libsndfile's commands, which soundfile does not wrap.
UPDATE_HEADER_NOW, RF64_AUTO_DOWNGRADE = 0x1060, 0x1210
FORMATS_WITH_LENGTH = ("RF64", "W64", "AIFF", "CAF")


class CrashSafeFile:
    """Writes an audio file whose header is updated after every write, so that it survives a crash.

    A live recording cannot be made again. An old file of the same name is safe until `begin`.
    """

    def __init__(self, path: Path, rate_hz: int, channels: int) -> None:
        self._path = path
        # Updating the header seeks to the start, where another thread's samples would then land.
        self._lock = threading.Lock()
        self._scratch, self._target = new_scratch(path)
        try:
            self._file = open_audio(path, self._scratch, rate_hz, channels, may_be_long=True)
        except BaseException:
            self._scratch.unlink()
            raise
        self._writer, self._has_begun = AudioWriter(self._file, path), False
        if path.suffix.lower() == ".wav":  # a plain WAV until it passes 4 GB
            self._command(RF64_AUTO_DOWNGRADE, 1)

    def begin(self) -> None:
        """Moves the new file into place, replacing any old one of its name."""
        self._has_begun = True
        with self._lock:
            self._update_header()
        with suppress(OSError):  # Windows renames no open file
            self._scratch.replace(self._target)

    def write(self, samples: Samples) -> None:
        """Appends samples, and updates the length in the header."""
        with self._lock:
            try:
                self._writer.write(samples)
            finally:
                self._update_header()

    def close(self) -> None:
        """Finishes the file, or deletes it if `begin` was never called."""
        with suppress(soundfile.SoundFileError):  # its end may not fit the disk
            self._file.close()
        with failures_to_write(self._path):
            if not self._has_begun:
                self._scratch.unlink()
            elif self._scratch.exists():
                self._scratch.replace(self._target)

    def _update_header(self) -> None:
        """Writes the present length into the header, for formats that have it there."""
        if self._file.format in FORMATS_WITH_LENGTH:
            self._command(UPDATE_HEADER_NOW, 0)

    def _command(self, command: int, setting: int) -> None:
        """Calls libsndfile's sf_command on the file."""
        soundfile._snd.sf_command(self._file._file, command, soundfile._ffi.NULL, setting)
