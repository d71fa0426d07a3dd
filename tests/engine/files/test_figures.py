"""Tests saving figures whose titles need other fonts."""

import warnings

from matplotlib.figure import Figure

from treadle.engine.files.figures import families_for, save_picture

# Matplotlib brings it in its STIX fonts, and not in its usual one.
RARE_LETTER = "\N{MATHEMATICAL BOLD FRAKTUR CAPITAL A}"


def test_a_second_font_is_taken_only_for_letters_that_the_first_lacks():
    assert families_for("Größe") == ["DejaVu Sans"]
    assert len(families_for(f"a{RARE_LETTER}")) == 2


def test_any_name_is_drawn_without_complaint(tmp_path):
    figure = Figure(figsize=(2, 1))
    figure.add_subplot().set_title(f"砂利 $\\nonsense$ {RARE_LETTER} \U0002ffff")
    with warnings.catch_warnings(action="error"):
        save_picture(figure, tmp_path / "map.png")
    assert (tmp_path / "map.png").read_bytes().startswith(b"\x89PNG")
