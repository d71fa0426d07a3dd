"""Reads sound from a file or an array, piece by piece, at the engine's rate."""

import logging
import re
import shutil
import tempfile
import weakref
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import ArrayLike

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.atomic_write import AUDIO_FORMATS, libsndfile_name
from treadle.engine.files.limits import GB, SizeLimit
from treadle.engine.files.text import read_pieces, unreadable
from treadle.engine.native import Samples

log = logging.getLogger("treadle")

# The extensions of all the audio files that can be read.
AUDIO_SUFFIXES = {*AUDIO_FORMATS, ".aifc", ".au", ".bwf", ".oga", ".opus", ".snd", ".wave"}
CHUNK_FRAMES = 16_384
# This many frames are reflected past the end of a sound, to flush the resampler.
CONTINUED_FRAMES = 1024
MIN_FILE_RATE_HZ, MAX_FILE_RATE_HZ = 100, 3_072_000
MAX_ARRAY_CHANNELS = 1024
MAX_SAMPLES_IN_MEMORY = 2**28
# The limit on channels times the upsampling factor, which bounds a resampled chunk's size.
MAX_SAMPLES_PER_INPUT_FRAME = 4096
PIPE_LIMIT = SizeLimit("audio through a pipe", 4 * GB, "save it as a file first")
UNKNOWN_FRAMES = 2**62
# libsndfile reads what is left of a cut-off file and mentions the loss only in its log.
SHORT_DATA_CHUNK = re.compile(
    r"(?:data|SSND|BODY|riff|Riff size|Data Size|Data length)[ :]+(\d+) \(?should be (\d+)"
)
CUT_OFF = re.compile(
    r"truncated file|File seems to be truncated|lacks an end-of-stream bit.\s+Ogg ?: Junk after"
)
# Programs that write to a pipe put a size near 2 or 4 GB in the header, to mean "unknown".
PLACEHOLDER_BYTES = 0x7F000000


class SequentialFile(soundfile.SoundFile):  # type: ignore[misc]
    """A SequentialFile is a sound file that is read from start to end without seeking.

    Otherwise soundfile seeks after every read of a seekable file, which garbles MP3.
    """

    def seekable(self) -> bool:
        """Returns False, so that soundfile never seeks."""
        return False


def mp3_states_its_length(path: Path) -> bool:
    """Returns whether the first frame of an MP3 file has a Xing or Info tag that gives its length.

    Without one, the length is a guess.
    """
    with path.open("rb") as file:
        header = file.read(10)
        if header.startswith(b"ID3"):
            file.seek(10 + sum(byte << 7 * (3 - at) for at, byte in enumerate(header[6:])))
        return re.search(rb"(Xing|Info)\0\0\0[\x01\x03\x07\x0f]", file.read(64)) is not None


class AudioInput:
    """An AudioInput is a source of sound, read as arrays shaped (frames, channels).

    `frames` is None where a file does not state its length. `bad_samples` counts the NaNs and
    infinities that have been replaced with silence.
    """

    rate_hz: float
    channels: int
    frames: int | None
    bad_samples = 0

    def _original_chunks(self) -> Iterator[Samples]:
        """Yields the sound in chunks, at its own sample rate."""
        raise NotImplementedError

    def duration_s(self) -> float | None:
        """Returns the length in seconds, or None if the file does not state it."""
        return None if self.frames is None else self.frames / self.rate_hz

    def chunks(self, rate_hz: float) -> Iterator[Samples]:
        """Yields the sound in chunks shaped (frames, channels), resampled to `rate_hz`."""
        if rate_hz == self.rate_hz:
            yield from self._original_chunks()
            return
        if self.channels * rate_hz / self.rate_hz > MAX_SAMPLES_PER_INPUT_FRAME:
            raise TreadleError(
                f"{self.channels} channels at {self.rate_hz:g} Hz are too many to resample to "
                f"{rate_hz:g} Hz. Check the audio's rate, or keep fewer channels."
            )
        import soxr

        resampler = soxr.ResampleStream(self.rate_hz, rate_hz, self.channels, "float32")
        ending, frames_in, frames_out = np.zeros((0, self.channels), np.float32), 0, 0
        for chunk in map(self._sanitised, self._original_chunks()):
            resampled = resampler.resample_chunk(chunk)
            ending = np.concatenate([ending, chunk])[-CONTINUED_FRAMES:]
            frames_in, frames_out = frames_in + len(chunk), frames_out + len(resampled)
            yield resampled
        # Continued by reflection, or a hum that is cut off would end in a click of our making.
        rest = resampler.resample_chunk(2 * ending[-1] - ending[-2::-1], last=True)
        yield rest[: max(round(frames_in * rate_hz / self.rate_hz) - frames_out, 0)]

    def read_all(
        self, rate_hz: float, what: str, max_frames: int = UNKNOWN_FRAMES, *, warn: bool = True
    ) -> Samples:
        """Returns the whole sound at `rate_hz`, with NaN and infinity replaced by silence.

        A sound longer than `max_frames` is refused, and `what` names it in messages. Without
        `warn`, the caller reports `bad_samples` itself.
        """
        max_frames = min(max_frames, MAX_SAMPLES_IN_MEMORY // self.channels)
        too_long = TreadleError(
            f"{what} is longer than {max_frames / rate_hz / 60:.3g} minutes: shorten it."
        )
        if round((self.duration_s() or 0) * rate_hz) > max_frames:
            raise too_long
        pieces, frames = [np.zeros((0, self.channels), np.float32)], 0
        for chunk in self.chunks(rate_hz):
            pieces.append(self._sanitised(chunk))
            if (frames := frames + len(chunk)) > max_frames:
                raise too_long
        if warn and self.bad_samples:
            log.warning("%s holds NaN or infinity; those samples count as silence.", what)
        return np.concatenate(pieces)

    def _sanitised(self, chunk: Samples) -> Samples:
        """Returns the chunk with NaN and infinity zeroed and counted, and huge values clipped.

        One NaN would spread over the whole length of the resampler's filter.
        """
        finite = np.isfinite(chunk)
        self.bad_samples += chunk.size - int(np.count_nonzero(finite))
        return np.clip(np.where(finite, chunk, np.float32(0)), -1e6, 1e6)


class FileInput(AudioInput):
    """A FileInput reads an audio file or a pipe, and refuses one that is damaged or cut off."""

    def __init__(self, path: Path) -> None:
        self.path = self._stored = path
        try:
            if path.is_fifo():
                self._store_pipe()
        except OSError as error:
            raise unreadable(path, error) from None
        with self._open() as file:
            self.rate_hz, self.channels = file.samplerate, file.channels
            self.frames = file.frames if file.frames < UNKNOWN_FRAMES else None
            self._length_is_exact = file.format != "MP3" or mp3_states_its_length(self._stored)
            log = file.extra_info.partition("\n")[2]  # the first line is the file's name
        if CUT_OFF.search(log):
            raise self._damaged("it is cut off")
        cut = SHORT_DATA_CHUNK.search(log)
        if cut and int(cut[2]) + 1 < int(cut[1]) < PLACEHOLDER_BYTES:
            raise self._damaged(f"it is cut off, with {cut[2]} of its {cut[1]} bytes of sound")
        if self.frames == 0:
            raise TreadleError(f"{path} holds no sound. Record or export it again.")
        checked_number(
            f"the sample rate of {path}", self.rate_hz, MIN_FILE_RATE_HZ, MAX_FILE_RATE_HZ
        )

    def _store_pipe(self) -> None:
        """Copies the pipe to a temporary file, which is read from then on.

        A pipe can be read only once, and most formats need to seek.
        """
        folder = tempfile.mkdtemp(prefix="treadle-")
        remove = weakref.finalize(self, shutil.rmtree, folder, ignore_errors=True)
        self._stored = Path(folder, self.path.name)
        try:
            with self._stored.open("wb") as copy:
                copy.writelines(read_pieces(self.path, PIPE_LIMIT))
        except BaseException:
            remove()  # at once, since it may have filled the disk
            raise

    def _open(self) -> SequentialFile:
        try:
            self._stored.open("rb").close()
            return SequentialFile(libsndfile_name(self._stored))
        except (OSError, ValueError) as error:
            raise unreadable(self.path, error) from None
        except (soundfile.SoundFileError, TypeError) as error:  # TypeError: a headerless .raw
            reason = getattr(error, "error_string", "it has no header").rstrip(".")
            raise TreadleError(
                f"{self.path} is damaged or is not audio ({reason}). "
                "Export it again as WAV, FLAC, AIFF, Ogg or MP3."
            ) from None

    def _damaged(self, cause: str) -> TreadleError:
        return TreadleError(f"{self.path} is damaged: {cause}. Copy or export it again.")

    def _original_chunks(self) -> Iterator[Samples]:
        done = 0
        with self._open() as file:
            while True:
                try:
                    chunk = file.read(CHUNK_FRAMES, "float32", always_2d=True)
                except soundfile.SoundFileError:
                    raise self._damaged(f"it fails after {done / self.rate_hz:.2f} s") from None
                if len(chunk) == 0:
                    break
                done += len(chunk)
                yield chunk
        if done == 0 or (self._length_is_exact and done < (self.frames or 0)):
            raise self._damaged(f"it ends early, after {done / self.rate_hz:.2f} s")


class ArrayInput(AudioInput):
    """An ArrayInput reads sound from floats shaped (frames,) or (frames, channels)."""

    def __init__(self, samples: ArrayLike, rate_hz: float) -> None:
        try:
            array = np.asarray(samples)
        except ValueError:
            array = np.asarray(None)
        if array.dtype.kind != "f" or array.ndim not in (1, 2) or array.size == 0:
            raise TreadleError(
                "audio must be floats from -1 to 1, shaped (frames,) or (frames, channels); "
                f"this is {array.dtype} of shape {array.shape}."
            )
        self._samples = array.reshape(len(array), -1)
        self.frames, self.channels = self._samples.shape
        if self.channels > MAX_ARRAY_CHANNELS:
            raise TreadleError(f"audio of shape {array.shape} seems transposed: put frames first.")
        self.rate_hz = checked_number(
            "the input's sample rate", rate_hz, MIN_FILE_RATE_HZ, MAX_FILE_RATE_HZ
        )

    def _original_chunks(self) -> Iterator[Samples]:
        for start in range(0, len(self._samples), CHUNK_FRAMES):
            with np.errstate(over="ignore"):
                chunk = np.ascontiguousarray(
                    self._samples[start : start + CHUNK_FRAMES], np.float32
                )
            yield chunk
