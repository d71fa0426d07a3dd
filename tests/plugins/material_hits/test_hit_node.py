"""Tests the MaterialHits node: its strikes, its pools and its photos."""

import socket
import threading
from dataclasses import replace

import numpy as np
import pytest
from PIL import Image

from benchmarks.shared.live.osc import bundle, message
from benchmarks.shared.signals import RATE, centroid_hz, error_db
from tests.support.live.driven_host import DrivenHost
from tests.support.live.waiting import eventually
from tests.support.materials import grain, material, stripes
from treadle import Engine, OscServer, Patch, TreadleError, render
from treadle.plugins import Lfo, MaterialHits, Noise, Phrase, Walker
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.material_hits.generator import BUILT_IN, HitGenerator

HIT_FRAMES = round(0.4 * RATE)
REPEATS = "Hits came faster than they could be made, so some were played again."


def patch_with(*on, pool_size=1, **options):
    """Returns a patch that plays one MaterialHits, called "hits"."""
    patch = Patch()
    patch.headphones(MaterialHits(*on, pool_size=pool_size, gain_db=-12, name="hits", **options))
    return patch


def strikes(*times_s, strength=1):
    """Returns control rows that strike at these times."""
    return [(time_s, "hits.strike", strength) for time_s in times_s]


def left(patch, control=None, seconds=1, **options):
    """Renders a patch and returns its left channel."""
    return render(patch, control=control, seconds=seconds, **options).headphones[:, 0]


def workers():
    """Returns the running threads that refill pools of hits."""
    return [thread for thread in threading.enumerate() if thread.name == "treadle-hits"]


def test_strikes_land_on_their_sample_scale_and_overlap():
    patch = patch_with(material="plastic", pool_size=2)
    first, second = (left(patch, strikes(0, 0.5))[at : at + HIT_FRAMES] for at in (0, RATE // 2))
    assert error_db(second, first) > -20
    expected = np.zeros(RATE)
    expected[4801 : 4801 + HIT_FRAMES] += first
    expected[6000 : 6000 + HIT_FRAMES] += second / 2
    found = left(patch, strikes(4801 / RATE) + strikes(6000 / RATE, strength=0.5))
    assert error_db(found, expected) < -110


def test_strikes_on_one_frame_each_keep_their_material():
    patch = patch_with()
    wood, glass = ([(0.01, "hits.material", name), *strikes(0.01)] for name in ("wood", "glass"))
    assert error_db(left(patch, wood + glass), left(patch, wood) + left(patch, glass)) < -110


def test_a_render_has_fresh_hits_that_follow_the_seed_and_not_the_block():
    patch, control = patch_with(), strikes(*np.arange(5) / 2)
    first, again, other = (
        render(patch, control=control, seconds=2.5, seed=seed, block_frames=block)
        for seed, block in [(1, 64), (1, 4093), (2, 64)]
    )
    assert np.array_equal(first.headphones, again.headphones)
    assert error_db(other.headphones, first.headphones) > -15
    assert len({hit.tobytes() for hit in np.split(first.headphones, 5)}) == 5
    assert first.status.messages == ()


def test_an_empty_pool_repeats_and_says_so():
    patch = patch_with()
    once = left(patch, strikes(0))
    result = render(patch, control=strikes(0, 0.01), seconds=1)
    assert error_db(result.headphones[:, 0], once + np.roll(once, 480)) < -110
    assert result.status.messages == (REPEATS,)


def test_keys_take_the_choices_in_turn_and_steps_strike():
    chosen = left(patch_with(material="wood:3+glass"), strikes(0))
    for key in (66, 59):
        keyed = patch_with(Phrase([(0, key, 127, 0.1)]), mixtures=["wood:3+glass"])
        assert error_db(left(keyed), chosen) < -100
    assert np.abs(left(patch_with(Walker()), seconds=1.5)).max() > 0.02


@pytest.fixture(scope="module")
def two_part_photo(tmp_path_factory):
    """Returns a photo, and a model that sees wood on its left and plastic on its right.

    The bottom of the photo is transparent.
    """
    folder = tmp_path_factory.mktemp("photo")
    for name, draw in (("wood", stripes), ("plastic", grain)):
        (folder / "own" / name).mkdir(parents=True)
        for seed in range(3):
            draw(seed).save(folder / "own" / name / f"{seed}.png")
    material("train", "photos", folder / "own", "-o", folder / "own.model")
    halves = [np.asarray(draw(9).convert("L"))[..., None] / 255 for draw in (stripes, grain)]
    pixels = np.hstack([halves[0] * (255, 90, 30, 0), halves[1] * (30, 90, 255, 0)])
    pixels[:100, :, 3] = 255
    Image.fromarray(pixels.astype(np.uint8)).save(folder / "a.png")
    return {"photo": folder / "a.png", "photo_model": folder / "own.model"}


def test_a_point_on_a_photo_sounds_like_its_part(two_part_photo):
    points = [(0.1, 0.4), (1, 0), (0.1, 1)]
    control = [
        (number / 2, f"hits.{name}", value)
        for number, point in enumerate(points)
        for name, value in zip(("x", "y", "strike"), (*point, 1), strict=True)
    ]
    wood, plastic, nothing = np.split(left(patch_with(**two_part_photo), control, 1.5), 3)
    assert centroid_hz(wood, RATE) < 600 < centroid_hz(plastic, RATE)
    assert not nothing.any()


def test_strikes_on_one_frame_each_keep_their_point(two_part_photo):
    patch = patch_with(**two_part_photo)
    wood, plastic, nothing = (
        [(0.01, "hits.point", point), *strikes(0.01)] for point in [(0.1, 0.4), (1, 0), (0.1, 1)]
    )
    together = left(patch, wood + plastic + nothing)
    assert error_db(together, left(patch, wood) + left(patch, plastic)) < -110


def test_a_strike_finds_the_point_that_a_ramp_or_a_signal_has_reached(two_part_photo):
    wood = left(patch_with(**two_part_photo, x=0.1), strikes(0))
    assert wood.any()
    sweep = [(0, "hits.x", 1, 10), *strikes(0)]
    assert np.array_equal(left(patch_with(**two_part_photo, x=0.1), sweep), wood)
    following = patch_with(**two_part_photo, x=Lfo(low=0.1, high=0.1))
    assert np.array_equal(left(following, strikes(0, strength=0) + strikes(0)), wood)


def test_a_part_that_has_no_hits_is_named(two_part_photo, tmp_path):
    replace(LearnedModel.load(BUILT_IN, "hits"), labels=tuple("abcdef")).save(tmp_path / "a.model")
    with pytest.raises(TreadleError, match=r"a\.png shows .*wood, but there are hits only of a, b"):
        MaterialHits(**two_part_photo, model=tmp_path / "a.model")


@pytest.mark.slow
def test_a_game_strikes_a_photo_by_osc(jack_server, two_part_photo):
    jack_server.start()
    with (
        Engine(patch_with(**two_part_photo), backend="jack") as engine,
        OscServer(engine, 0) as server,
        socket.socket(type=socket.SOCK_DGRAM) as game,
    ):
        point = message("/hits/point", 0.2, 0.4), message("/hits/strike")
        game.sendto(bundle(0, *point), ("127.0.0.1", server.port))
        eventually(lambda: max(engine.status().peak_levels.headphones_db) > -40)
    eventually(lambda: not workers())


def test_live_a_worker_refills_and_without_it_strikes_still_sound(monkeypatch):
    host, heard = DrivenHost(patch_with()), set()

    def strike():
        host.set("hits.strike", 1)
        sound = host.run(np.zeros(RATE // 2))
        assert np.abs(sound).max() > 0.02
        heard.add(sound.tobytes())
        return len(heard)

    eventually(lambda: strike() >= 4)

    def fail(*arguments):
        raise TreadleError("it broke.")

    monkeypatch.setattr(HitGenerator, "hit", fail)
    eventually(lambda: strike() and not workers())
    strike()
    assert strike() == strike()
    assert "Node 'hits' can only repeat its hits: it broke." in host.status().messages
    host.close()


def test_the_built_in_patch_tours_the_materials():
    result = render("hits")
    assert all(
        np.abs(result.headphones[round(0.9 * n * RATE) :][:9600]).max() > 0.05 for n in range(6)
    )
    assert result.shaker.any()
    assert result.status.messages == ()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"material": "stone"}, "Known: cloth, glass"),
        ({"material": "photo"}, "has no photo"),
        ({"mixtures": [{"wood": 1}]}, "a material is text"),
        ({"on": Noise()}, "takes steps or notes"),
        ({"variety": 2}, "out of range"),
        ({"model": "none.model"}, "there is no model file"),
    ],
)
def test_bad_arguments_are_refused(options, message):
    with pytest.raises(TreadleError, match=message):
        MaterialHits(**options)
