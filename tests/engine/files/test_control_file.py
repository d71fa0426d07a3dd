"""Tests reading control files as people save them, and the errors for bad ones."""

import numpy as np
import pytest

from treadle import TreadleError, render
from treadle.plugins import Gain

ROWS = [(0.25, "steps.gain_db", -12.5), (0.5, "walker.step", 1)]
CLEAN = "time,name,value\n0.25,steps.gain_db,-12.5\n0.5,walker.step,1\n"


def rendered(control):
    """Renders the `walk` patch with these control rows or this file, and returns the headphones."""
    return render("walk", control=control, seconds=0.8).headphones


@pytest.mark.slow(after=2)
@pytest.mark.parametrize(
    "content",
    [
        CLEAN.encode(),
        CLEAN.encode("utf-8-sig"),
        CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
        CLEAN.encode("utf-16-le"),
        CLEAN.replace("\n", "\r").encode(),
        b"Time;Name;VALUE\n0,25;steps.gain_db;-12,5\n0,5;walker.step;1\n;;\n",
        b'"time","name","value"\n"0,25","steps.gain_db","-12,5"\n0.5, walker.step ,\n',
        "Répétition\n\nname,time,value,note\nwalker.step,0.5,1,é\nsteps.gain_db,.25,-12.5,\n".encode(
            "cp1252"
        ),
    ],
)
def test_files_as_people_save_them(tmp_path, content):
    (tmp_path / "control.csv").write_bytes(content)
    assert np.array_equal(rendered(tmp_path / "control.csv"), rendered(ROWS))
    assert not np.array_equal(rendered(None), rendered(ROWS))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("0,steps.gain_db,0\n", "no header row"),
        (CLEAN + "1,steps.gain,0\n", "line 4: unknown parameter.*Did you mean 'steps.gain_db'"),
        (CLEAN + "\n1,steps.gain_db,99\n", "line 5: steps.gain_db = 99 is out of range"),
        (CLEAN + "# a comment\n#N/A,steps.gain_db,0\n", "line 5: time must be a number"),
        (CLEAN + "soon,steps.gain_db,0\n", "line 4: time must be a number"),
        (CLEAN + "-1,steps.gain_db,0\n", "line 4: time = -1 is out of range"),
        (CLEAN + "1,steps.gain_db\n", "line 4: steps.gain_db must be a number"),
        (CLEAN + "1,steps.gain_db,-3,5\n", "line 4: there are more cells"),
        (CLEAN + '"1,200",steps.gain_db,0\n', "line 4: '1,200' could be read two ways"),
        ("PK\x03\x04\x14\0\0\0", "not a text file"),
    ],
)
def test_errors_name_the_line(tmp_path, content, message):
    (tmp_path / "control.csv").write_text(content)
    with pytest.raises(TreadleError, match=message):
        rendered(tmp_path / "control.csv")


def test_a_render_lasts_past_the_last_row():
    assert render("walk", control=[(9, "walker.step", 1)]).status.time_s >= 10


def test_the_ramp_column_is_a_straight_line_from_its_row(tmp_path):
    def through(patch):
        patch.headphones(Gain(patch.mics(1), name="fader"))

    path = tmp_path / "control.csv"
    path.write_text("Time;Name;Value;Ramp\n0,1;fader.gain_db;-40;0,4\n0,6;fader.gain_db;0\n")
    heard = render(through, input=np.full(48_000, 0.1), control=path).headphones[:, 0]
    levels_db = 20 * np.log10(heard[[4800, 9600, 14_400, 24_000, 30_000]] / 0.1)
    assert levels_db == pytest.approx([0, -10, -20, -40, 0], abs=0.01)
    path.write_text("time,name,value,ramp\n0.1,fader.gain_db,-40,slow\n")
    with pytest.raises(TreadleError, match="line 2: ramp_s must be a number"):
        render(through, control=path)
