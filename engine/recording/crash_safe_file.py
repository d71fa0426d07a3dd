"""The file of a live recording, which cannot be made again: it opens however the program ends."""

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
STATE_THEIR_LENGTH = ("RF64", "W64", "AIFF", "CAF")


class CrashSafeFile:
    """An old file of its name is safe until `begin`."""

    def __init__(self, path: Path, rate_hz: int, channels: int) -> None:
        self._path = path
        # Stating the length seeks to the header, where another thread's samples would then land.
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
        self._has_begun = True
        with self._lock:
            self._state_length()
        with suppress(OSError):  # Windows renames no open file
            self._scratch.replace(self._target)

    def write(self, samples: Samples) -> None:
        with self._lock:
            try:
                self._writer.write(samples)
            finally:
                self._state_length()

    def close(self) -> None:
        with suppress(soundfile.SoundFileError):  # its end may not fit the disk
            self._file.close()
        with failures_to_write(self._path):
            if not self._has_begun:
                self._scratch.unlink()
            elif self._scratch.exists():
                self._scratch.replace(self._target)

    def _state_length(self) -> None:
        if self._file.format in STATE_THEIR_LENGTH:
            self._command(UPDATE_HEADER_NOW, 0)

    def _command(self, command: int, setting: int) -> None:
        soundfile._snd.sf_command(self._file._file, command, soundfile._ffi.NULL, setting)
