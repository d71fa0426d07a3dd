"""Reads, checks and resamples impulse responses, and matches them in level."""

import math
from dataclasses import dataclass
from os import PathLike
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike, NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.audio import ArrayInput, AudioInput, FileInput
from treadle.engine.graph.mixer import channel_weights
from treadle.engine.native import Samples

MAX_RESPONSE_S = 30.0
# This is a room's level against the dry sound, in each ear, over the octaves where loudness is
# judged.
ROOM_LEVEL_DB = -8.0
LEVEL_BAND_HZ = (250.0, 4000.0)
DIRECT_SOUND_S = 0.003
# The resampler's filter rings for this many frames of the lower rate.
RINGING_FRAMES = 160


@dataclass(frozen=True)
class Response:
    """Holds an impulse response of shape (frames, channels), with its sample rate.

    It is mono, stereo, or the four paths LL, LR, RL, RR of true stereo.
    """

    samples: Samples
    rate_hz: float

    @property
    def duration_s(self) -> float:
        return len(self.samples) / self.rate_hz

    def at_rate(self, rate_hz: float) -> Samples:
        """Returns the samples resampled to `rate_hz`, with the same frequency response.

        To keep the gain, the samples are scaled by the old rate divided by the new one.
        """
        if rate_hz == self.rate_hz:
            return self.samples
        import soxr

        # A whole number of frames at both rates, where there is one, keeps the timing exact.
        step = round(self.rate_hz) // math.gcd(round(self.rate_hz), round(rate_hz))
        margin = step * math.ceil(RINGING_FRAMES * max(self.rate_hz / rate_hz, 1) / step)
        ratio = rate_hz / self.rate_hz

        def resampled(samples: Samples) -> NDArray[np.float64]:
            padded = np.pad(samples.astype(float), [(margin, margin), (0, 0)])
            return np.asarray(soxr.resample(padded, self.rate_hz, rate_hz) / ratio)

        result, start = resampled(self.samples), round(margin * ratio)
        if np.sum(result[:start] ** 2) > 1e-4 * np.sum(result**2):
            result = without_pre_ringing(result, resampled(np.ones((1, 1), np.float32))[:, 0])
        frames = math.ceil(len(self.samples) * ratio + RINGING_FRAMES * max(ratio, 1))
        return result[start : start + frames].astype(np.float32)


def without_pre_ringing(
    samples: NDArray[np.float64], resampler_impulse: NDArray[np.float64]
) -> NDArray[np.float64]:
    """Returns a resampled response as if the resampler's filter had been of minimum phase.

    A response that starts abruptly rings before its start. Cutting that off would change its level,
    and keeping it would add latency.
    """
    size = 1 << (len(samples) + 8 * len(resampler_impulse)).bit_length()
    cepstrum = np.fft.irfft(np.log(np.abs(np.fft.rfft(resampler_impulse, size)) + 1e-3))
    phase = 2 * np.fft.rfft(cepstrum[: size // 2], size).imag
    return np.fft.irfft(np.fft.rfft(samples, size, axis=0) * np.exp(1j * phase)[:, None], axis=0)


def read_response(source: str | PathLike[str] | ArrayLike, array_rate_hz: float) -> Response:
    """Reads an impulse response from a file or an array, as 1, 2 or 4 channels.

    It refuses one that is silent, too long or not finite.
    """
    audio: AudioInput
    if isinstance(source, str | PathLike):
        audio, label = FileInput(Path(source)), str(source)
    else:
        try:
            audio, label = ArrayInput(source, array_rate_hz), "the response"
        except TreadleError as error:
            raise TreadleError(f"the response cannot be used: {error}") from None
    pieces, frames = [], 0
    for piece in audio.chunks(audio.rate_hz):
        frames += len(piece)
        if frames > MAX_RESPONSE_S * audio.rate_hz:
            raise TreadleError(
                f"{label} is longer than the {MAX_RESPONSE_S:g} s that an impulse response "
                "may last. Trim it."
            )
        if not np.isfinite(piece).all():
            raise TreadleError(f"{label} holds NaN or infinity. Export or compute it again.")
        pieces.append(piece if audio.channels in (1, 2, 4) else in_stereo(piece))
    samples = np.concatenate(pieces)
    if not samples.any():
        raise TreadleError(f"{label} is silent, so it is no impulse response. Choose another.")
    return Response(samples, audio.rate_hz)


def in_stereo(samples: Samples) -> Samples:
    """Mixes audio of shape (frames, channels) to stereo, with the same weights as an output bus."""
    return np.asarray(samples @ channel_weights(samples.shape[1], 2).T, np.float32)


def level_db(response: Response) -> float:
    """Returns an impulse response's power gain in dB, averaged over its channels and over the mid
    frequencies of LEVEL_BAND_HZ.

    Every octave of that band has equal weight.
    """
    size = 1 << max(len(response.samples), round(response.rate_hz)).bit_length()
    power = np.abs(np.fft.rfft(response.samples.astype(float), size, axis=0)) ** 2
    frequencies_hz = np.fft.rfftfreq(size, 1 / response.rate_hz)
    low_hz, high_hz = min(LEVEL_BAND_HZ[0], response.rate_hz / 4), LEVEL_BAND_HZ[1]
    band = (frequencies_hz >= low_hz) & (frequencies_hz <= high_hz)
    mean = np.average(power[band].mean(axis=1), weights=1 / frequencies_hz[band])
    return float(10 * np.log10(mean + 1e-300))


def at_room_level(response: Response) -> Response:
    """Returns the impulse response normalised to the standard reverb level, ROOM_LEVEL_DB."""
    gain = 10 ** ((ROOM_LEVEL_DB - level_db(response)) / 20)
    return Response((response.samples.astype(float) * gain).astype(np.float32), response.rate_hz)


def recorded_room(path: str | PathLike[str]) -> Response:
    """Reads a recorded room impulse response, removes its direct sound, and normalises the rest to
    the standard reverb level, ROOM_LEVEL_DB.

    The dry signal stands in for the direct sound.
    """
    whole = read_response(path, 0)
    samples = whole.samples if whole.samples.shape[1] <= 2 else in_stereo(whole.samples)
    height = np.abs(samples).max(axis=1)
    samples = samples[np.argmax(height >= 0.1 * height.max()) :]  # the onset of ISO 3382
    fade = np.clip(np.arange(len(samples)) / (DIRECT_SOUND_S * whole.rate_hz) - 1, 0, 1)
    room = Response(samples * fade.astype(np.float32)[:, None], whole.rate_hz)
    if level_db(room) < level_db(whole) - 60:
        raise TreadleError(
            f"{path} holds a direct sound and no room. To filter with it, pass it as ir."
        )
    return at_room_level(room)
