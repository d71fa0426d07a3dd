"""Tests that other writers' SOFA files are read, and that other readers open Treadle's."""

import ctypes
import ctypes.util
import json
from pathlib import Path

import h5py
import numpy as np
import pytest
import sofar
from scipy import signal
from typer.testing import CliRunner

from benchmarks.shared.command import refusal
from benchmarks.shared.hrtf.accuracy import errors_at, heard_responses, interaural_delays_s
from benchmarks.shared.signals import RATE
from tests.support.heads import ball_head
from tests.support.skipping import skip_without
from treadle import TreadleError, render
from treadle.cli import app
from treadle.plugins import Hrtf
from treadle.plugins.binaural.hrtf import aligned_of
from treadle.plugins.binaural.sphere import unit_vectors

DEBIAN_KEMAR = Path("/usr/share/libmysofa/MIT_KEMAR_normal_pinna.sofa")
BALL = ball_head(step_deg=30)
SIDES = np.array([[90, 0], [-90, 0]])


@pytest.fixture(scope="module")
def libmysofa():
    """Returns the libmysofa library, and skips the test (or fails it in CI) if it is missing."""
    name = ctypes.util.find_library("mysofa")
    if not (name and DEBIAN_KEMAR.exists()):
        skip_without("libmysofa1")
    library = ctypes.CDLL(name)
    library.mysofa_open_no_norm.restype = ctypes.c_void_p
    return library


@pytest.fixture
def saved(tmp_path):
    """Saves a synthetic HRTF set as a SOFA file, and returns its path."""
    BALL.save(tmp_path / "ball.sofa")
    return tmp_path / "ball.sofa"


def written_by_sofar(folder, convention, **fields):
    """Writes a SOFA file with the sofar library, from these fields and the synthetic head's
    directions, and returns it loaded as an Hrtf."""
    file = sofar.Sofa(convention)
    file.SourcePosition = np.c_[BALL.directions_deg, np.ones(len(BALL.responses))]
    for name, value in fields.items():
        setattr(file, name, value)
    sofar.write_sofa(folder / "made.sofa", file)
    return Hrtf.load(folder / "made.sofa")


def test_the_shipped_set_is_debians_and_has_its_credit(libmysofa):
    shipped, original = Hrtf.load("KEMAR"), Hrtf.load(DEBIAN_KEMAR)
    assert np.array_equal(shipped.responses, original.responses)
    assert np.allclose(aligned_of(shipped).mesh.points, aligned_of(original).mesh.points)
    assert "Bill Gardner and Keith Martin" in shipped.credit


@pytest.mark.parametrize("delays_s", [0, np.random.default_rng(0).uniform(0, 1e-3, (62, 2))])
def test_an_export_passes_sofar_and_loads_in_libmysofa(libmysofa, tmp_path, delays_s):
    path = tmp_path / "my ears.sofa"
    arrays = BALL.directions_deg, BALL.responses, RATE, delays_s
    hrtf = Hrtf(*arrays, name="Zoë 耳", credit="© Bernschütz. " * 400)
    hrtf.save(path)
    sofar.read_sofa(path, verify=True, verbose=False).verify(mode="write")
    again = Hrtf.load(path)
    assert np.array_equal(again.responses, hrtf.responses)
    assert np.allclose(again.delays_s, hrtf.delays_s)
    assert (again.name, again.credit[:15]) == ("Zoe \\u8033", "(c) Bernschutz.")

    taps, error, byref = ctypes.c_int(), ctypes.c_int(), ctypes.byref
    opened = libmysofa.mysofa_open_no_norm(
        bytes(path), ctypes.c_float(RATE), byref(taps), byref(error)
    )
    assert error.value == 0
    ears, delays = np.zeros((2, taps.value), np.float32), np.zeros((2, 1), np.float32)
    place = map(ctypes.c_float, unit_vectors(hrtf.directions_deg[17]))
    outputs = [row.ctypes for row in (*ears, *delays)]
    libmysofa.mysofa_getfilter_float_nointerp(ctypes.c_void_p(opened), *place, *outputs)
    libmysofa.mysofa_close(ctypes.c_void_p(opened))
    assert np.allclose(ears, hrtf.responses[17])
    assert np.allclose(delays[:, 0], hrtf.delays_s[17] * RATE, atol=1e-3)


def test_delays_in_their_own_field_are_played(tmp_path):
    responses, delays_s = BALL.at(BALL.directions_deg)
    fields = {"Data_IR": responses, "Data_Delay": delays_s * RATE, "Data_SamplingRate": RATE}
    heard = heard_responses(written_by_sofar(tmp_path, "SimpleFreeFieldHRIR", **fields), SIDES)
    assert interaural_delays_s(heard, RATE) == pytest.approx([660e-6, -660e-6], abs=5e-6)


def test_cartesian_positions_around_a_turned_listener(tmp_path):
    x, y, z = 2 * unit_vectors(BALL.directions_deg).T
    hrtf = written_by_sofar(
        tmp_path,
        "SimpleFreeFieldHRIR",
        Data_IR=BALL.responses.astype(float),
        SourcePosition=np.c_[5 - y, x, z + 1.5],
        SourcePosition_Type="cartesian",
        SourcePosition_Units="metre",
        ListenerPosition=[5, 0, 1.5],
        ListenerView=[0, 1, 0],
    )
    assert np.allclose(unit_vectors(hrtf.directions_deg), unit_vectors(BALL.directions_deg))


def test_of_several_distances_the_furthest_is_kept(tmp_path):
    rows = np.ones((len(BALL.responses), 1))
    positions = [np.c_[BALL.directions_deg, metres * rows] for metres in (0.2, 1.5, 0.5)]
    responses = np.vstack([gain * BALL.responses.astype(float) for gain in (5, 1, 2)])
    fields = {"Data_IR": responses, "SourcePosition": np.vstack(positions)}
    hrtf = written_by_sofar(tmp_path, "SimpleFreeFieldHRIR", **fields)
    assert np.array_equal(hrtf.responses, BALL.responses)


def test_a_nearer_grid_only_fills_holes(tmp_path):
    upper = BALL.directions_deg[:, 1] >= 0
    far, near = BALL.directions_deg[upper], np.add(BALL.directions_deg[::2], [3, 0])
    positions = np.vstack([np.c_[far, np.full(len(far), 2)], np.c_[near, np.full(len(near), 0.2)]])
    responses = np.vstack([BALL.responses[upper], BALL.responses[::2]]).astype(float)
    fields = {"Data_IR": responses, "SourcePosition": positions}
    hrtf = written_by_sofar(tmp_path, "SimpleFreeFieldHRIR", **fields)
    expected = np.vstack([far, near[near[:, 1] < 0]])
    assert np.allclose(unit_vectors(hrtf.directions_deg), unit_vectors(expected))


def spherical(name, rows):
    """Returns the sofar fields that store a variable's positions in spherical coordinates."""
    return {name: rows, f"{name}_Type": "spherical", f"{name}_Units": "degree, degree, metre"}


@pytest.mark.parametrize(
    ("order", "fields"),
    [
        ([1, 0], {"ReceiverPosition": [[0, -0.09, 0], [0, 0.09, 0]]}),
        ([1, 0], spherical("ReceiverPosition", [[270, 0, 0.09], [90, 0, 0.09]])),
        ([0, 1], {"ReceiverPosition": [[0, -0.09, 0], [0, 0.09, 0]]}),
        ([0, 1], spherical("ListenerPosition", [0, 0, 0])),
    ],
    ids=["right ear first", "in spherical positions", "said so by mistake", "spherical origin"],
)
def test_the_ears_are_where_they_were_measured(tmp_path, order, fields):
    delays = np.array([[1.0, 2.0]])
    data = {"Data_IR": BALL.responses[:, order].astype(float), "Data_Delay": delays[:, order]}
    hrtf = written_by_sofar(tmp_path, "SimpleFreeFieldHRIR", **data, **fields)
    assert np.array_equal(hrtf.responses, BALL.responses)
    assert np.allclose(hrtf.delays_s * hrtf.rate_hz, delays)
    assert np.allclose(unit_vectors(hrtf.directions_deg), unit_vectors(BALL.directions_deg))


def test_a_long_quiet_tail_is_cut_and_a_room_is_refused(saved):
    def with_tail(level):
        with h5py.File(saved, "r+") as file:
            del file["Data.IR"]
            tail = [(0, 0), (0, 0), (0, RATE // 4)]
            file["Data.IR"] = np.pad(BALL.responses, tail, constant_values=level)
        return Hrtf.load(saved)

    assert np.array_equal(with_tail(1e-5).responses[..., :96], BALL.responses)
    with pytest.raises(TreadleError, match="goes into Reverb"):
        with_tail(1e-2)


@pytest.mark.parametrize("way", [1, -1], ids=["usual phase", "reversed phase"])
@pytest.mark.parametrize("hertz", [np.arange(1, 81) * 250.0, np.geomspace(50, 20_000, 150)])
def test_spectra_timed_from_the_centre_of_the_head(tmp_path, hertz, way):
    times_s = np.arange(BALL.responses.shape[2]) / RATE - 0.0009
    spectra = BALL.responses @ np.exp(-2j * way * np.pi * np.outer(times_s, hertz))
    fields = {"Data_Real": spectra.real, "Data_Imag": spectra.imag, "N": hertz}
    heard = heard_responses(written_by_sofar(tmp_path, "SimpleFreeFieldHRTF", **fields), SIDES)
    assert interaural_delays_s(heard, RATE) == pytest.approx([660e-6, -660e-6], abs=5e-6)
    assert np.abs(heard).argmax(axis=2).max() < 100


def test_second_order_sections(tmp_path):
    sections = signal.butter(4, 0.3, output="sos")
    fields = {"Data_SOS": np.tile(2 * sections.ravel(), (len(BALL.responses), 2, 1))}
    hrtf = written_by_sofar(tmp_path, "SimpleFreeFieldHRSOS", **fields)
    assert np.allclose(
        hrtf.responses[5, 1, :50], signal.sosfilt(sections, np.eye(50)[0]), atol=1e-7
    )


def test_attributes_that_are_not_utf_8(saved):
    with h5py.File(saved, "r+") as file:
        file.attrs["Organization"] = np.bytes_("Köln".encode("latin-1"))
    assert "Köln" in Hrtf.load(saved).credit


def test_a_file_that_has_changed_is_read_again(saved):
    assert Hrtf.load(saved) is Hrtf.load(saved)
    ball_head(step_deg=60).save(saved)
    assert len(Hrtf.load(saved).responses) == 14


@pytest.mark.slow
def test_real_files(real_data):
    refused = {"testfile.sofa": "GeneralFIR-E", "GeneralFIR.sofa": "GeneralFIR,"}
    paths = sorted(real_data.glob("sofa/*/*.sofa"))
    assert len(paths) >= 9
    for path in paths:
        if path.name in refused:
            with pytest.raises(TreadleError, match=f"convention {refused[path.name]}"):
                Hrtf.load(path)
            continue
        assert render("binaural", settings={"hrtf": str(path)}, seconds=1).headphones.any()
        if path.name != "tester2.sofa":  # counting numbers, not responses
            hrtf = Hrtf.load(path)
            bands_db, delays_s = errors_at(hrtf, slice(1, None, 1 + len(hrtf.responses) // 20))
            assert bands_db.max() < 1, path
            assert delays_s.max() < 25e-6, path


def test_a_simulators_spectra_agree_with_its_own_responses(real_data):
    spectra, responses = (
        heard_responses(Hrtf.load(next(real_data.glob(f"sofa/mesh2hrtf/{kind}*"))), SIDES)
        for kind in ("HRTF", "HRIR")
    )
    expected_s = interaural_delays_s(responses, RATE)
    assert interaural_delays_s(spectra, RATE) == pytest.approx(expected_s, abs=5e-6)


@pytest.mark.parametrize(
    ("spoil", "cause"),
    [
        (lambda data: data[: len(data) // 2], "is truncated"),
        (lambda data: data[:-1], "is truncated"),
        (lambda data: data[:20], "is truncated"),
        (lambda data: data[:200] + bytes(len(data) - 200), "is damaged"),
        (lambda data: b"", "not a SOFA file: it is empty"),
        (lambda data: b"RIFF" + data[4:], "not a SOFA file"),
    ],
)
def test_a_broken_file_gets_its_cause(saved, spoil, cause):
    saved.write_bytes(spoil(saved.read_bytes()))
    with pytest.raises(TreadleError, match=f"ball.sofa .*{cause}"):
        render("binaural", settings={"hrtf": str(saved)})


@pytest.mark.parametrize(
    ("name", "value", "cause"),
    [
        ("SourcePosition", np.full((62, 3), np.nan), "SourcePosition has values that are missing"),
        ("SourcePosition", np.ones((5, 3)), "5 positions for 62"),
        ("Data.IR", np.full((62, 2, 8), np.inf), "Data.IR has values"),
        ("Data.IR", np.zeros((62, 2, 8)), "is silent"),
        ("Data.IR", np.ones((62, 3, 8)), "2 ears"),
        ("Data.IR", None, "no Data.IR"),
        ("Data.SamplingRate", [0.0], "not one rate above 0"),
        ("Data.SamplingRate", [48.0], "sample rate"),
        ("Data.Delay", [[0, 1e9]], "delays of"),
        ("ListenerUp", [[1.0, 0, 0]], "which way the head faces"),
    ],
)
def test_bad_contents_get_their_cause(saved, name, value, cause):
    with h5py.File(saved, "r+") as file:
        del file[name]
        if value is not None:
            file[name] = value
    with pytest.raises(TreadleError, match=cause) as refused:
        Hrtf.load(saved)
    assert "ball.sofa" in str(refused.value)


def test_other_things_are_not_sets(tmp_path):
    h5py.File(tmp_path / "plain.h5", "w").close()
    sofar.write_sofa(tmp_path / "any.sofa", sofar.Sofa("GeneralTF"))
    cases = {"plain.h5": "not SOFA", "any.sofa": "GeneralTF", "": "not a regular file"}
    for name, cause in cases.items():
        with pytest.raises(TreadleError, match=cause):
            Hrtf.load(tmp_path / name)
    with pytest.raises(TreadleError, match="directions of hrtf must be finite"):
        Hrtf([[np.nan, 0]], np.ones((1, 2, 4)), RATE)
    with pytest.raises(TreadleError, match="does not exist"):
        BALL.save(tmp_path / "missing" / "ball.sofa")


def test_a_missing_set_is_never_replaced_by_the_default(tmp_path):
    logged = refusal("render", "walk", "-o", "a.wav", "--set", "hrtf=kemra", cwd=tmp_path)
    assert "'kemra'" in logged
    assert not list(tmp_path.iterdir())


def test_info(saved):
    told = json.loads(CliRunner().invoke(app, ["hrtf", "info", str(saved), "--json"]).stdout)
    assert set(told) == {
        *("name", "convention", "directions", "taps", "rate_hz", "elevation_range_deg"),
        *("largest_gap_deg", "largest_interaural_delay_s", "level_db", "credit"),
    }
    assert (told["directions"], told["taps"], told["rate_hz"]) == (62, 96, RATE)
    assert told["largest_interaural_delay_s"] == pytest.approx(660e-6, abs=10e-6)
    assert told["largest_gap_deg"] == pytest.approx(21, abs=1.5)
    assert "MIT Media Lab" in CliRunner().invoke(app, ["hrtf", "info", "kemar"]).stdout
