"""Lists the morae (Japanese syllables) that can be sung, in hiragana, with their sounds."""

VOWELS = "aiueo"
# These are each consonant's morae, in the order of VOWELS; a dot marks one that is not sung.
_ROWS = {
    "": "あ い う え お",
    "k": "か き く け こ",
    "s": "さ すぃ す せ そ",
    "t": "た てぃ とぅ て と",
    "n": "な に ぬ ね の",
    "h": "は ひ . へ ほ",
    "m": "ま み む め も",
    "y": "や . ゆ いぇ よ",
    "r": "ら り る れ ろ",
    "w": "わ うぃ . うぇ うぉ",
    "g": "が ぎ ぐ げ ご",
    "z": "ざ ずぃ ず ぜ ぞ",
    "d": "だ でぃ どぅ で ど",
    "b": "ば び ぶ べ ぼ",
    "p": "ぱ ぴ ぷ ぺ ぽ",
    "sh": "しゃ し しゅ しぇ しょ",
    "ch": "ちゃ ち ちゅ ちぇ ちょ",
    "ts": "つぁ つぃ つ つぇ つぉ",
    "f": "ふぁ ふぃ ふ ふぇ ふぉ",
    "j": "じゃ じ じゅ じぇ じょ",
    "v": "ゔぁ ゔぃ ゔ ゔぇ ゔぉ",
    "ky": "きゃ . きゅ きぇ きょ",
    "ny": "にゃ . にゅ にぇ にょ",
    "hy": "ひゃ . ひゅ ひぇ ひょ",
    "my": "みゃ . みゅ みぇ みょ",
    "ry": "りゃ . りゅ りぇ りょ",
    "gy": "ぎゃ . ぎゅ ぎぇ ぎょ",
    "by": "びゃ . びゅ びぇ びょ",
    "py": "ぴゃ . ぴゅ ぴぇ ぴょ",
    "ty": ". . てゅ . .",
    "dy": ". . でゅ . .",
}
# These kana sound like another mora, and are written as themselves.
SOUNDS_LIKE = {"を": "お", "ぢ": "じ", "づ": "ず", "ゐ": "い", "ゑ": "え"}

_PHONES = {
    mora: (consonant, vowel)
    for consonant, row in _ROWS.items()
    for mora, vowel in zip(row.split(), VOWELS, strict=True)
    if mora != "."
}
_PHONES["ん"] = ("", "n")
_PHONES.update({kana: _PHONES[mora] for kana, mora in SOUNDS_LIKE.items()})

# Note events carry a mora's place here, so new ones go at the end.
MORAE: tuple[str, ...] = tuple(_PHONES)


def vowel_of(mora: str) -> str:
    """Returns a mora's vowel: one of a, i, u, e, o, or n for ん."""
    return _PHONES[mora][1]


def consonant_of(mora: str) -> str:
    """Returns a mora's consonant in Hepburn spelling, such as k, sh or ky.

    It is empty for a vowel and for ん.
    """
    return _PHONES[mora][0]
