"""Saves figures whose titles are users' names, in any script."""

import warnings
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

from treadle.engine.errors import unknown_name

if TYPE_CHECKING:
    from matplotlib.figure import Figure

PICTURE_SUFFIXES = (".png", ".svg", ".pdf", ".jpg")
DEFAULT_FAMILY = "DejaVu Sans"


def check_picture_path(path: Path) -> None:
    """Raises TreadleError unless `path` has the extension of a format that figures are saved in."""
    if path.suffix.lower() not in PICTURE_SUFFIXES:
        raise unknown_name("picture extension", path.suffix, PICTURE_SUFFIXES, str(path))


def families_for(text: str) -> list[str]:
    """Returns the font families that are needed to draw `text`.

    Matplotlib's own font comes first, then installed ones for the letters that it lacks.
    """
    from matplotlib import font_manager

    def lacking(letters: set[str], font_file: str) -> set[str]:
        font = font_manager.get_font(font_file)
        return {letter for letter in letters if not font.get_char_index(ord(letter))}

    families = [DEFAULT_FAMILY]
    missing = lacking(set(text), font_manager.findfont(DEFAULT_FAMILY))
    for font in font_manager.fontManager.ttflist:
        # "Last Resort" has a box for every letter.
        if missing and font.weight == 400 and "Last Resort" not in font.name:
            with suppress(OSError, RuntimeError):  # removed since it was listed, or a bitmap font
                if (left := lacking(missing, font.fname)) != missing:
                    families, missing = [*families, font.name], left
    return families


def save_picture(figure: "Figure", path: Path) -> None:
    """Saves a Matplotlib figure, with fonts that can draw its titles.

    A letter that no font has becomes a box, which needs no warning.
    """
    for axes in figure.axes:
        axes.title.set(parse_math=False, fontfamily=families_for(axes.get_title()))
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        figure.savefig(path, dpi=100)
