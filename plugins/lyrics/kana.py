"""Reads kana and romaji as morae."""

import re
import unicodedata

from treadle.plugins.shared.morae import MORAE, SOUNDS_LIKE, consonant_of, vowel_of

BARE_VOWELS = dict(zip("aiueon", "あいうえおん", strict=True))
LONG_MARK = "ー"
KANA = "ぁ-ゖァ-ヺー"
BY_SOUND = {consonant_of(mora) + vowel_of(mora): mora for mora in MORAE if mora not in SOUNDS_LIKE}

_TO_HIRAGANA = {code: code - 0x60 for code in range(ord("ァ"), ord("ヶ") + 1)} | str.maketrans(
    {"ヷ": "ゔぁ", "ヸ": "ゔぃ", "ヹ": "ゔぇ", "ヺ": "ゔぉ"}
)
_SMALL = dict(zip("ぁぃぅぇぉゃゅょゎゕゖ", "あいうえおやゆよわかけ", strict=True))
_PAIRS = {mora: mora for mora in MORAE if len(mora) == 2} | {
    "ぢゃ": "じゃ",
    "ぢゅ": "じゅ",
    "ぢぇ": "じぇ",
    "ぢょ": "じょ",
    "くゎ": "か",
    "ぐゎ": "が",
    "ふゅ": "ひゅ",
    "ゔゅ": "びゅ",
}
_KANA_MORA = re.compile("|".join([*_PAIRS, "."]))

_KUNREI = {"si": "し", "ti": "ち", "tu": "つ", "hu": "ふ", "zi": "じ", "di": "ぢ", "du": "づ"}
_ROMAJI = BY_SOUND | _KUNREI | {"wo": "を", "dzu": "づ"}
_ROMAJI |= {
    spelt + vowel: BY_SOUND[sound + vowel]
    for spelt, sound in (("sy", "sh"), ("ty", "ch"), ("zy", "j"), ("jy", "j"))
    for vowel in "aueo"
}
_ROMAJI_MORA = re.compile(
    "(?P<nasal>nn(?![aiueoy])|n(?![aiueoy])|m(?=[bpm]))"
    r"|(?P<silent>([kstpgzdbcfhj])(?=\3)|t(?=ch)|')"
    f"|{'|'.join(sorted(_ROMAJI.keys() - {'n'}, key=len, reverse=True))}|{LONG_MARK}"
)


def _repeated(found: re.Match[str]) -> str:
    """Writes out a kana that is followed by repeat marks."""
    plain = unicodedata.normalize("NFD", found[1])[0]
    return found[1] + "".join(plain + "\u3099" * (mark in "ゞヾ") for mark in found[2])


def normalised(text: str) -> str:
    """Returns the text in Unicode NFKC form, with kana iteration marks such as ゝ written out.

    It also removes invisible characters, and straightens curly apostrophes.
    """
    text = unicodedata.normalize("NFKC", text.translate({0x309B: 0x3099, 0x309C: 0x309A}))
    text = unicodedata.normalize("NFC", re.sub(f"([{KANA}])([ゝゞヽヾ]+)", _repeated, text))
    text = re.sub("[\u00ad\u200b-\u200f\u2060\ufe00-\ufe0f\ufeff\U000e0100-\U000e01ef]", "", text)
    return re.sub("[\u2018\u2019]", "'", text)


def kana_morae(kana: str) -> list[str]:
    """Splits kana into morae, in hiragana.

    The long-vowel mark ー is kept as it is, since the vowel that it lengthens may be in the word
    before.
    """
    pieces = _KANA_MORA.findall(kana.translate(_TO_HIRAGANA))
    return [_PAIRS.get(piece) or _SMALL.get(piece, piece) for piece in pieces if piece != "っ"]


def romaji_morae(word: str) -> list[str] | None:
    """Returns a word's morae, or None unless it is in Hepburn or Kunrei spelling."""
    word = re.sub("[\u0302\u0304]", LONG_MARK, unicodedata.normalize("NFD", word.lower()))
    pieces = list(_ROMAJI_MORA.finditer(word))
    if sum(len(piece[0]) for piece in pieces) != len(word):
        return None
    sung = (piece for piece in pieces if not piece["silent"])
    return ["ん" if piece["nasal"] else _ROMAJI.get(piece[0], LONG_MARK) for piece in sung]
