"""Makes seeded changes to a file: to its bytes, its words and numbers, or the arrays in its zip."""

import io
import json
import re
import zipfile
from random import Random
from typing import Any

import numpy as np

NUMBER = re.compile(r"(?<![\w.])-?\d+(?:\.\d+)?")
WORD = re.compile(r'"[^"\n]*"|\[[^][\n]*\]|[\w.#-]+')
ODD_WORDS = [
    *("0", "-1", "-0.0", "1e-320", "1e38", "1e308", "1e999", "nan", "inf", "-inf", "true", "0.5"),
    *("2147483648", "9" * 30, "9" * 5000, "0x" + "f" * 5000, "1979-05-27", "07:32:00", "²", "٣"),
    *('""', '"\\u0000.toml"', '"\\ud800"', f'"{"a" * 300}.toml"', '"."', '"../"', '"1"', "''"),
    *("[]", "[[]]", "{}", "[{}]", "{a = 1}", "[1, 'a']", "[" * 2000, "a." * 2000 + "a", ""),
    *("note_on note=999", "sysex data=(1,2)", "pitchwheel pitch=-8192", "clock", "note_on time=x"),
]
ODD_CHARACTERS = (
    "\0\t\n\r\x1a\x85\xa0\"'#=,;|.-[]{}()\\/《》ーっゃゝゞヽヷヶゎん々桜āñßİ\u3099\u309b\u200d\ufeff"
    "\ufffd\ufdfa\u2028\u201c\U0002000b\U0001f3b5"
)
ENCODINGS = ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp932", "euc_jp", "cp1252")
ODD_BYTES = (b"\0", b"\xff", b"\x7f", b"\x80", b"\0" * 4, b"\xff" * 4, b"\x7f\xff\xff\xff")
ODD_JSON = (None, True, -1, 0, 2, 1.5, 2**70, 1e308, float("nan"), "", "\ud800", [], {}, [[]])
ODD_VALUES = (0, -1, 1e-38, 1e-20, 1e6, 1e20, 3e38, -3e38, 255, np.nan, np.inf)
ODD_TYPES = ("?", "u1", "i8", "f2", "f8", ">f4", "c8", "U3", "S3", "M8[s]", "f4,f4")
# Stands in for a number until a refusal says what its range is.
PROBE = 1_000_000_007
PROBE_REFUSED = re.compile(r"= (-?1000\d{6}) is out of range: use (\S+) to (\S+)\.")


def changed_bytes(content: bytes, other: bytes, rng: Random) -> bytes:
    """Returns `content` with a few runs of bytes replaced, removed or inserted.

    `other` is a file of the same kind, to take pieces from.
    """
    for _ in range(rng.choice((1, 1, 2, 8))):
        at = rng.randint(0, min(len(content), rng.choice((64, len(content)))))
        source, span = rng.randint(0, len(other)), rng.choice((1, 4, 64))
        odd = rng.choice(ODD_BYTES)
        new, gone = rng.choice(
            [
                (rng.randbytes(1), 1),
                (odd, len(odd)),
                (b"", rng.choice((span, len(content)))),
                (other[source : source + span], rng.choice((0, span))),
                (odd * rng.choice((2, 200, 20_000)), 0),
            ]
        )
        content = content[:at] + new + content[at + gone :]
    return content


def _replaced(text: str, pattern: re.Pattern[str], new: str, rng: Random) -> str:
    """Returns `text` with one random match of `pattern` replaced by `new`, or with `new`
    appended."""
    found = rng.choice(list(pattern.finditer(text)) or [None])
    return text[: found.start()] + new + text[found.end() :] if found else text + new


def _changed_once(text: str, other: str, rng: Random) -> str:
    """Returns `text` with one word, number, character or line changed, perhaps to one of
    `other`."""
    lines, at = text.split("\n"), rng.randint(0, len(text))
    line = rng.randrange(len(lines))
    match rng.randrange(6):
        case 0:
            return _replaced(text, rng.choice((NUMBER, WORD)), rng.choice(ODD_WORDS), rng)
        case 1:
            return _replaced(text, WORD, rng.choice(WORD.findall(other) or [""]), rng)
        case 2:
            return _replaced(text, NUMBER, f"{10 ** rng.uniform(-4, 5):.4f}", rng)
        case 3:
            odd = rng.choice(ODD_CHARACTERS) * rng.choice((1, 1, 1, 2, 400))
            return text[:at] + odd + text[at:]
        case 4:
            lines[line : line + 1] = [lines[line]] * rng.choice((0, 0, 2, 300))
        case _:
            lines.insert(line, rng.choice(other.split("\n")))
    return "\n".join(lines)


def changed_text(text: str, other: str, rng: Random) -> bytes:
    """Returns `text` with a few random changes, encoded as UTF-8 or now and then otherwise."""
    for _ in range(rng.choice((1, 1, 2, 4))):
        text = _changed_once(text, other, rng)
    return text.encode(rng.choice(ENCODINGS) if rng.random() < 0.1 else "utf-8", "replace")


def with_probes(text: str, rng: Random) -> bytes:
    """Returns `text`, encoded, with several numbers replaced by recognisable values that are far
    out of range.

    The reader's error then gives the legal range, and `at_its_bound` moves each value to an end of
    it.
    """
    for index in range(rng.choice((1, 3, 8, 20))):
        text = _replaced(text, NUMBER, str(rng.choice((-1, 1)) * (PROBE + index)), rng)
    return text.encode()


def at_its_bound(content: bytes, refusal: str) -> bytes:
    """Returns `content` with an out-of-range number from `with_probes` replaced by the nearest
    legal value.

    The error message `refusal` gives the number and its range. If the message is about something
    else, `content` comes back unchanged.
    """
    if found := PROBE_REFUSED.search(refusal):
        bound = found[2] if found[1].startswith("-") else found[3]
        return content.replace(found[1].encode(), bound.encode())
    return content


def _changed_json(value: Any, rng: Random) -> Any:
    """Returns a JSON value with one of its parts removed or replaced by an odd value."""
    if isinstance(value, dict | list) and value and rng.random() < 0.9:
        key = rng.choice(list(value) if isinstance(value, dict) else range(len(value)))
        if rng.random() < 0.15:
            del value[key]
        else:
            value[key] = _changed_json(value[key], rng)
        return value
    return rng.choice(ODD_JSON)


def _changed_array(array: Any, rng: Random) -> Any:
    """Returns an array with its type, shape or values changed at random."""
    odd = np.float64(rng.choice(ODD_VALUES))
    match rng.randrange(6):
        case 0:
            return array.astype(rng.choice(ODD_TYPES))
        case 1:
            return rng.choice((array.T, array.ravel(), array[None], np.asfortranarray(array)))
        case 2:
            axis = rng.randrange(array.ndim or 1)
            return np.take(array, [0] * rng.choice((0, 1, 2, 700)), axis)
        case 3:
            return (array * odd).astype(array.dtype)
        case 4:
            return np.full_like(array, odd.astype(array.dtype))
    array.flat[rng.randrange(array.size)] = odd.astype(array.dtype)
    return array


def _changed_member(name: str, content: bytes, rng: Random) -> bytes:
    """Returns the content of one member of a zip file, changed in a way that suits its name."""
    if name.endswith(".json"):
        return json.dumps(_changed_json(json.loads(content), rng)).encode()
    if not name.endswith(".npy") or rng.random() < 0.15:
        return changed_bytes(content, content, rng)
    array, file = np.load(io.BytesIO(content)), io.BytesIO()
    if name == "header.npy":
        np.save(file, np.frombuffer(_changed_member(".json", array.tobytes(), rng), np.uint8))
    else:
        with np.errstate(all="ignore"):
            np.save(file, _changed_array(array, rng))
    return file.getvalue()


def changed_zip(content: bytes, rng: Random) -> bytes:
    """Returns a zip file with one or two members changed or left out.

    Its checksums are true, so that the change reaches the code behind them.
    """
    file = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file, "w") as new:
        names = old.namelist()
        chosen = rng.choices([names[0], *names], k=rng.choice((1, 1, 2)))
        for name in names:
            if name not in chosen:
                new.writestr(name, old.read(name))
            elif rng.random() > 0.05:
                new.writestr(name, _changed_member(name, old.read(name), rng))
    return file.getvalue()
