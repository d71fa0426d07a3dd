"""Tests object files in every patch that takes one."""

import socket

import numpy as np
import pytest
import soundfile

from benchmarks.shared.live.osc import bundle, message
from benchmarks.shared.signals import RATE, db, noise, peak_db, rms_db, strongest_hz
from tests.support import instruments
from tests.support.instruments import between, on, partial_amplitude
from tests.support.live.waiting import eventually
from tests.support.objects import BAR_HZ, FIRST_NODE, bar
from treadle import Engine, OscServer, TreadleError, render
from treadle.plugins import Bow, Mallets, Modes, SoundingObject
from treadle.plugins.sounding_object.asset import Parts, Residual, with_parts

SETTINGS = [("objects", "object"), ("mallets", "object"), ("bow", "object"), ("walk", "surface")]


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """Runs each test in an empty folder that holds one object file, called "rod"."""
    monkeypatch.chdir(tmp_path)
    bar().save("rod")
    return tmp_path


def test_with_no_file_it_hits_scrapes_and_rolls():
    result = render("objects")
    assert -20 < peak_db(result.headphones) < -3
    assert peak_db(result.shaker) > -24
    assert result.status.messages == ()


@pytest.mark.parametrize(("patch", "setting"), SETTINGS)
def test_a_file_plays_under_any_name(patch, setting):
    # The last is that of a built-in, which a user's own object hides.
    taken = {"objects": "bowl", "mallets": "glass", "bow": "bowl", "walk": "gravel"}[patch]
    for name in ("rod", "my rod, 2=b.toml", taken):
        SoundingObject(Modes([1000, 2370], 1)).save(name)
        sound = render(patch, settings={setting: name}, seconds=0.6).headphones[:, 0]
        assert -26 < peak_db(sound) < -2
        note_hz = {"mallets": instruments.key_hz(64), "bow": instruments.key_hz(50)}.get(
            patch, 1000
        )
        overtone = partial_amplitude(2.37 * note_hz, sound)
        assert overtone > 5 * partial_amplitude(2.17 * note_hz, sound)


@pytest.mark.parametrize(("patch", "setting"), SETTINGS)
def test_what_is_no_object_is_named(folder, patch, setting):
    for name, maker in (("cup.wav", "fit"), ("cup.STL", "analyse")):
        with pytest.raises(TreadleError, match=f"treadle object {maker} {name}"):
            render(patch, settings={setting: name}, seconds=0.1)
    (folder / "cut").write_bytes((folder / "rod").read_bytes()[:900])
    with pytest.raises(TreadleError, match="cut is damaged or is not a sounding object"):
        render(patch, settings={setting: "cut"}, seconds=0.1)


def test_a_control_file_plays_several_objects_from_their_places(folder):
    (folder / "game.csv").write_text(
        "time,name,value\n"
        "0,rod_2_place.position_m,0 -2 0\n"
        "0.2,door.hit,0 0 0 1\n"
        "0.8,rod_2.hit,0.15 0 0 1\n"
    )
    settings = {"object": "door=plank, rod, rod"}
    sound = render("objects", settings=settings, control="game.csv", seconds=1.2).headphones
    assert not between(sound, 0, 0.2).any()
    door, rod = between(sound, 0.2, 0.4), between(sound, 0.8, 1.2)
    assert rms_db(door[:, 0]) > rms_db(door[:, 1]) + 4
    assert rms_db(rod[:, 1]) > rms_db(rod[:, 0]) + 3
    assert np.abs(strongest_hz(rod[:, 1]) - BAR_HZ[[0, 2]]).min() < 1


def test_a_mallet_does_not_excite_a_mode_at_its_node():
    def levels_db(position):
        note = instruments.play(Mallets, [on(0, 69)], 0.4, object="rod", position=position)
        return db(np.array([partial_amplitude(440 * hz / BAR_HZ[0], note) for hz in BAR_HZ]))

    end = levels_db(0)
    assert levels_db(2 * FIRST_NODE)[0] < end[0] - 40
    assert levels_db(1)[1] < end[1] - 40
    assert levels_db(1)[0] == pytest.approx(end[0] + db(0.608), abs=1.5)


@pytest.mark.parametrize("kind", [Mallets, Bow])
def test_the_key_is_the_ringing_mode_and_not_a_thump_below_it(kind):
    rng = np.random.default_rng(0)
    hz = [150, 900, *np.sort(rng.uniform(1500, 9000, 100))]
    thing = SoundingObject(Modes(hz, [0.03, 0.8] + [0.5] * 100, [1, 1, *rng.normal(0, 0.2, 100)]))
    keys = (45, 60, 75)
    for key, note in zip(keys, instruments.each_alone(kind, keys, 0.7, object=thing), strict=True):
        steady = between(note, 0.3, 0.7)
        assert abs(instruments.cents_from(instruments.key_hz(key), steady)) < 3
        assert -22 < peak_db(note) < -8


@pytest.mark.parametrize("ratios", [[1.002], [2], [2.03], [3], range(2, 7)])
def test_a_bowed_mode_on_a_harmonic_does_not_swamp_the_note(ratios):
    def bowed(ratios):
        thing = SoundingObject(Modes(260 * np.array([1, *ratios]), 10, 1 / np.array([1, *ratios])))
        return between(instruments.play(Bow, [on(0, 60)], 0.8, object=thing), 0.5, 0.8)

    note = bowed(ratios)
    assert strongest_hz(note) == pytest.approx(instruments.key_hz(60), rel=0.01)
    assert rms_db(note) == pytest.approx(rms_db(bowed([2.37])), abs=4)


@pytest.mark.parametrize(("patch", "setting"), SETTINGS)
def test_the_residual_is_heard(patch, setting):
    def hiss_fraction_db(residual):
        with_parts(Modes(260, 0.5), Parts(residual=residual)).save("thing")
        sound = render(patch, settings={setting: "thing"}, seconds=0.7).headphones[:, 0]
        powers = np.abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2
        return 10 * np.log10(powers[1000:2800].sum() / powers.sum())

    burst = noise(0.2, 1.0) * np.exp(-np.arange(9600) / (0.03 * RATE))
    assert hiss_fraction_db(Residual(burst, RATE)) > hiss_fraction_db(None) + 6


def test_steps_ring_a_floor_at_its_own_modes():
    result = render("walk", settings={"surface": "rod"}, seconds=2)
    assert np.abs(strongest_hz(result.headphones[:, 0]) / BAR_HZ - 1).min() < 0.01
    wood = render("walk", settings={"surface": "wood"}, seconds=2)
    assert rms_db(result.headphones) == pytest.approx(rms_db(wood.headphones), abs=6)
    assert rms_db(result.shaker) == pytest.approx(rms_db(wood.shaker), abs=3)


def test_a_game_hits_it_by_osc():
    with (
        Engine("objects", backend="none", settings={"object": "rod", "phrase": False}) as engine,
        OscServer(engine, 0) as server,
        socket.socket(type=socket.SOCK_DGRAM) as game,
    ):
        engine.start_recording("take.wav")
        hits = [message("/rod/hit", x_m, 0.0, 0.0, 1.0) for x_m in (0.15, FIRST_NODE * 0.3)]
        game.sendto(bundle(0, *hits), ("127.0.0.1", server.port))
        eventually(lambda: server.counts().applied == 2)
        sent_s = engine.time_s
        eventually(lambda: engine.time_s > sent_s + 0.4)
        engine.stop_recording()
    # Each point is a node of one mode, so both ring only if both points were kept.
    take = soundfile.read("take.wav")[0][-RATE // 4 :, 0]
    assert min(db(partial_amplitude(hz, take)) for hz in BAR_HZ[:2]) > -55
