"""Builds a voice from an UTAU bank: recordings, and an oto.ini that marks the morae in them."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import soundfile

from treadle.engine.errors import TreadleError
from treadle.engine.files.atomic_write import libsndfile_name
from treadle.engine.files.audio import MAX_FILE_RATE_HZ, MIN_FILE_RATE_HZ
from treadle.engine.files.downmix import mono
from treadle.engine.files.text import read_text
from treadle.plugins.shared.morae import MORAE, SOUNDS_LIKE, consonant_of, vowel_of
from treadle.plugins.singer.voice import Articulation, Voice, lacking_vowels
from treadle.studio.voices.analysis import (
    MarkedMora,
    UnusableRecordingError,
    Values,
    articulation,
    japanese_module,
)

SPELLINGS = {
    **{consonant_of(it) + vowel_of(it): it for it in MORAE if it not in SOUNDS_LIKE},
    **{mora: SOUNDS_LIKE.get(mora, mora) for mora in MORAE},
    **{"hu": "ふ", "nn": "ん", "sya": "しゃ", "syu": "しゅ", "syo": "しょ"},
}
TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ"))}
# A prefix ("- か", "a か"), the mora, and a suffix such as a pitch ("か_C4").
ALIAS = re.compile(
    r"(?:(?P<prefix>\S+)\s+)?(?P<mora>[ぁ-ゖ]+|[a-z]+?)"
    r"(?P<suffix>(?:[a-g]#?\d|[^a-zぁ-ゖ]).*|(?<=[ぁ-ゖ])[a-z].*)?"
)
# A zip often unpacks to a folder within a folder, and that has one for each pitch.
OTO_DEPTHS = ("", "*/", "*/*/")
OTO_PATTERN = "[oO][tT][oO].[iI][nN][iI]"
MARGIN_S = 0.03
# A vowel is taken to be steady this long after it starts, and is then averaged for STEADY_S.
SETTLING_S, STEADY_S = 0.1, 0.2
MIN_VOWEL_S = 0.04
MAX_MORA_S = 10.0
MAX_SAMPLES = 2**24
# A bank with transitions or breaths has hundreds of lines that are no mora.
MAX_MESSAGES_SHOWN = 10


@dataclass(frozen=True)
class Entry:
    """An Entry is one parsed line of an UTAU bank's oto.ini, which locates a mora in a recording.

    `fixed_s`, `vowel_s` and a negative `cutoff_s` are measured from `offset_s`. A positive
    `cutoff_s` is measured back from the end of the file.
    """

    place: str
    recording: Path
    mora: str
    # How far the alias is from the plain mora. Of several entries for a mora, the plainest is used.
    ornaments: int
    offset_s: float
    fixed_s: float
    cutoff_s: float
    vowel_s: float


def folded(name: str) -> str:
    """Returns a name in normalised lower case, so that its different spellings compare equal."""
    return unicodedata.normalize("NFKC", name).lower().strip()


def readings(name: str) -> Iterator[str]:
    """Yields a file's name, and then its possible original names if unzipping decoded it wrongly.

    An UTAU bank's zip has its names in Shift-JIS, which unzip tools leave as raw bytes or decode as
    CP437.
    """
    yield name
    with suppress(UnicodeError):
        yield os.fsencode(name).decode("cp932")
    with suppress(UnicodeError):
        yield unicodedata.normalize("NFC", name).encode("cp437").decode("cp932")


def times_s(numbers: list[str]) -> list[float]:
    """Parses the offset, consonant, cutoff and preutterance of an oto.ini line, into seconds.

    The line's fifth number, the overlap, is ignored.
    """
    try:
        times = [float(number.strip() or 0) / 1000 for number in numbers[:4]]
    except ValueError:
        times = []
    if len(times) < 4 or not math.isfinite(sum(times)):
        raise UnusableRecordingError(
            "expected FILE=ALIAS,offset,consonant,cutoff,preutterance,overlap, "
            "with times in milliseconds"
        )
    return times


def mora_and_ornaments(alias: str) -> tuple[str, int]:
    """Returns the mora that an oto.ini alias names, and a score that is 0 for its plainest form.

    A preceding vowel, a suffix and an alternative kana each add to the score.
    """
    parts = ALIAS.fullmatch(folded(alias).translate(TO_HIRAGANA))
    if not parts or parts["mora"] not in SPELLINGS:
        raise UnusableRecordingError(f"{alias!r} is not a mora in kana or romaji")
    follows_a_vowel = parts["prefix"] not in (None, "-")
    ornaments = 2 * follows_a_vowel + bool(parts["suffix"]) + (parts["mora"] in SOUNDS_LIKE)
    return SPELLINGS[parts["mora"]], ornaments


def read_entries(oto: Path, messages: list[str]) -> list[Entry]:
    """Returns the usable lines of an oto.ini, and adds a message for each other one."""
    # Banks come from Windows, which ignores case, and through macOS, which decomposes kana.
    files = {folded(name): path for path in oto.parent.iterdir() for name in readings(path.name)}
    entries = []
    for number, line in enumerate(read_text(oto).split("\n"), 1):
        line, place = unicodedata.normalize("NFKC", line).strip(), f"{oto}, line {number}"
        if not line or line.startswith(("#", ";")):
            continue
        name, _, fields = line.partition("=")
        alias, *numbers = fields.split(",")
        try:
            times = times_s(numbers)
            mora, ornaments = mora_and_ornaments(alias.strip() or Path(name).stem.lstrip("_"))
        except UnusableRecordingError as error:
            messages.append(f"{place}: {error}.")
            continue
        recording = files.get(folded(name), oto.parent / name.replace("\\", "/"))
        entries.append(Entry(place, recording, mora, ornaments, *times))
    return entries


def read_recording(path: Path) -> tuple[Values, int]:
    """Returns the samples and the sample rate of one recording in an UTAU voice bank.

    It bypasses FileInput, which would reject many of these files: their headers often overstate
    their length, which UTAU tolerates.
    """
    if not os.path.isfile(path):  # noqa: PTH113 (never raises)
        raise UnusableRecordingError("does not exist")
    try:
        with soundfile.SoundFile(libsndfile_name(path)) as file:
            if file.frames * file.channels > MAX_SAMPLES:
                raise UnusableRecordingError(f"has over {MAX_SAMPLES:,} samples")
            if not MIN_FILE_RATE_HZ <= file.samplerate <= MAX_FILE_RATE_HZ:
                raise UnusableRecordingError(f"has a sample rate of {file.samplerate} Hz")
            return file.read(file.frames, always_2d=True), file.samplerate
    except (soundfile.SoundFileError, TypeError):  # TypeError: a headerless .raw
        raise UnusableRecordingError("is not audio that can be read") from None


def marked_mora_of(entry: Entry) -> MarkedMora:
    """Reads the part of a recording that an entry marks, as a mora with its timing."""
    samples, rate_hz = read_recording(entry.recording)
    length_s = len(samples) / rate_hz
    end_s = (entry.offset_s if entry.cutoff_s < 0 else length_s) - entry.cutoff_s
    end_s, vowel_s = min(end_s, length_s), max(entry.offset_s + max(entry.vowel_s, 0), 0)
    if end_s - vowel_s < MIN_VOWEL_S:
        raise UnusableRecordingError("ends, or is cut off, before the vowel")
    steady_s = min(max(entry.offset_s + entry.fixed_s, vowel_s + SETTLING_S), (vowel_s + end_s) / 2)
    end_s, first_s = min(end_s, steady_s + STEADY_S), max(entry.offset_s - MARGIN_S, 0)
    if end_s - first_s > MAX_MORA_S:
        raise UnusableRecordingError(f"has a mora marked as longer than {MAX_MORA_S:g} s")
    sound = mono(samples[round(first_s * rate_hz) : round((end_s + MARGIN_S) * rate_hz)])
    if not math.isfinite(sound.sum()):
        raise UnusableRecordingError("holds samples that are not numbers")
    start_s = max(entry.offset_s, 0) - first_s
    return MarkedMora(
        sound, rate_hz, start_s, vowel_s - first_s, (steady_s - first_s, end_s - first_s)
    )


def oto_files(bank: Path) -> list[Path]:
    """Returns the oto.ini files up to two folders deep in `bank`, or `bank` itself if it is one."""
    if bank.is_file() and bank.suffix.lower() == ".ini":
        return [bank]
    found = [path for depth in OTO_DEPTHS for path in sorted(bank.glob(depth + OTO_PATTERN))]
    if found := [path for path in found if path.is_file()]:
        return found
    cause = "holds no oto.ini" if bank.is_dir() else "is not a folder"
    raise TreadleError(f"{bank} {cause}. Give the folder of an unpacked UTAU bank.")


def build_voice(
    bank: Path, *, credit: str = "", progress: Callable[[float], None] = lambda fraction: None
) -> tuple[Voice, list[str]]:
    """Builds a voice from an UTAU bank.

    Returns it with a message on each line that could not be used.
    """
    japanese_module("pyworld")
    messages: list[str] = []
    entries = [entry for oto in oto_files(bank) for entry in read_entries(oto, messages)]
    morae: dict[str, Articulation] = {}
    for done, entry in enumerate(sorted(entries, key=lambda entry: entry.ornaments)):
        progress(done / len(entries))
        if entry.mora not in morae:
            try:
                morae[entry.mora] = articulation(entry.mora, marked_mora_of(entry))
            except UnusableRecordingError as error:
                messages.append(f"{entry.place}: {entry.recording.name} {error}.")
    if lacking := lacking_vowels(morae):
        cause = f"{bank} lacks {' '.join(lacking)}: a voice needs all five vowels in its oto.ini."
        raise TreadleError("\n".join([cause, *messages[:MAX_MESSAGES_SHOWN]]))
    return Voice({mora: morae[mora] for mora in MORAE if mora in morae}, credit), messages
