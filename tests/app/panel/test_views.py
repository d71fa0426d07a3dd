"""Tests each of the panel's views in a real browser."""

import csv
import io
import re

import numpy as np
import pytest
import sofar
from PIL import Image
from playwright.sync_api import expect

from benchmarks.shared.signals import RATE, centroid_hz, knock, noise, rms_db, strongest_hz
from tests.support.live.waiting import eventually
from tests.support.other_sounds import syllables
from treadle.panel.views import walking
from treadle.plugins import Binaural, Concatenator, Head, Noise
from treadle.plugins.ground_force.calibration import read_calibration
from treadle.studio.personal_hrtf.calibration import Calibration
from treadle.studio.road_corpus import road_corpus
from treadle.user_files import stored_calibration


def chip(page, group, name):
    """Returns the radio button of this name in the named group."""
    return page.get_by_role("group", name=group).get_by_role("radio", name=name, exact=True)


def hold_at(page, canvas, across, down):
    """Presses the mouse on a canvas, at fractions of its width and height, and keeps it down."""
    box = canvas.bounding_box()
    page.mouse.move(box["x"] + across * box["width"], box["y"] + down * box["height"])
    page.mouse.down()


def spots_of(canvas, colour):
    """Returns where a canvas has this colour, as fractions of its width and height."""
    pixels = np.asarray(Image.open(io.BytesIO(canvas.screenshot())).convert("RGB"), int)
    rows, columns = np.nonzero(abs(pixels - colour).sum(axis=2) < 60)
    return np.column_stack([columns / pixels.shape[1], rows / pixels.shape[0]])


AMBER, TEAL = (255, 180, 84), (85, 214, 194)


@pytest.mark.slow
def test_walking(start, visit):
    rig = start("walk", settings={"walker.steps_per_minute": 240})
    page = visit(rig.panel.url)
    gravel_hz = centroid_hz(rig.hear(0.6)[:, 0])
    chip(page, "Ground", "wood").click()
    rig.reaches("steps.surface", lambda name: name == "wood")
    assert centroid_hz(rig.hear(0.6, after_s=0.5)[:, 0]) < gravel_hz / 2
    rig.osc("/steps/shoe", "sneaker")
    expect(chip(page, "Shoe", "sneaker")).to_be_checked()

    floor = page.get_by_role("application", name="The floor")
    hold_at(page, floor, 0.02, 0.5)
    page.mouse.up()
    rig.reaches("walker.across", lambda across: across == 0)
    heard = rig.hear(0.6, after_s=0.6)
    assert rms_db(heard[:, 0]) > rms_db(heard[:, 1]) + 6
    eventually(lambda: len(spots := spots_of(floor, AMBER)) and spots[:, 0].max() < 0.4)
    assert len(spots_of(page.get_by_role("img", name="the force"), AMBER)) > 50

    rig.engine.set("walker.steps_per_minute", 0)
    chip(page, "Soundscape", "beach").click()
    rig.reaches("soundscape.gain_db", lambda db: db is not None)
    assert rms_db(rig.hear(after_s=0.6)[:, 0]) > -70
    assert rig.engine.controls()["steps.surface"] == "wood"
    expect(chip(page, "Soundscape", "beach")).to_be_focused()


@pytest.mark.slow
def test_the_floor_is_calibrated_from_the_page(jack_server, start, visit, tmp_path, monkeypatch):
    monkeypatch.setattr(walking, "QUIET_S", 0.1)
    monkeypatch.setattr(walking, "LISTEN_S", 40)
    jack_server.start()
    rig = start("walk", backend="jack")
    page = visit(rig.panel.url)
    steps = np.zeros(4 * RATE)
    for count in range(5):
        steps[RATE + count * RATE // 2 :][: len(knock())] = 0.1 * knock(count)
    floor = np.outer(steps, (1, 1, 2, 1)) + noise(16, 1e-4).reshape(-1, 4)
    page.get_by_role("button", name="Calibrate the microphones").click()
    page.get_by_role("button", name="Cancel").click()
    expect(page.locator(".outcome")).to_contain_text("nothing has changed")
    page.get_by_label("Width, m").fill("3")
    page.get_by_role("button", name="Calibrate the microphones").click()
    expect(page.get_by_role("heading", name="step on the spot")).to_be_visible()
    assert not jack_server.exchange(tmp_path, floor)[1].any()
    page.get_by_role("button", name="Done").click()

    expect(page.locator(".outcome")).to_contain_text("Calibrated from 5 steps")
    stored = read_calibration(stored_calibration())
    assert stored.gains_db == pytest.approx([0, 0, 6, 0], abs=0.5)
    assert stored.floor.size_m == (3, 2)
    expect(page.get_by_label("Width, m")).to_have_value("3")
    assert rms_db(jack_server.exchange(tmp_path, floor[: 2 * RATE])[1][:, 0]) > -60
    expect(page.get_by_role("img", name="The floor")).to_have_attribute(
        "aria-description", re.compile("The last step was")
    )


@pytest.mark.slow
def test_talk_is_learned_from_the_page_and_shown_as_rejected(
    jack_server, start, visit, tmp_path, monkeypatch
):
    monkeypatch.setattr(walking, "QUIET_S", 0.1)
    monkeypatch.setattr(walking, "LISTEN_S", 10)
    jack_server.start()
    page = visit(start("walk", backend="jack").panel.url)
    sound = np.concatenate([np.zeros(11 * RATE), 0.004 * syllables(5)])
    for count in range(5):
        sound[RATE + count * RATE // 2 :][: len(knock())] = 0.1 * knock(count)
    floor = sound[:, None] + noise(64, 1e-4).reshape(-1, 4)
    page.get_by_label("Learn talk too").check()
    page.get_by_role("button", name="Calibrate the microphones").click()
    expect(page.get_by_role("heading", name="step on the spot")).to_be_visible()
    expect(page.get_by_role("button", name="Done")).to_be_disabled()
    jack_server.exchange(tmp_path, floor)
    expect(page.locator(".outcome")).to_contain_text("5 steps and your talk", timeout=30_000)
    room = read_calibration(stored_calibration()).room
    assert max(room.step_db) > max(room.talk_db) + 10
    jack_server.exchange(tmp_path, floor[-3 * RATE :])
    expect(page.get_by_role("img", name="levels and the force")).to_have_attribute(
        "aria-description", re.compile("Rejected sounds: ")
    )


@pytest.mark.slow
def test_dragging_on_a_map_plays_other_units(start, visit):
    def tyres(patch):
        axes = {"air_axes": "centroid,loudness", "k": 4, "rest_units": 1}
        patch.headphones(Concatenator(road_corpus(), surface="gravel", name="tyres", **axes))

    rig = start(tyres)
    page = visit(rig.panel.url)
    sound, found_hz = page.get_by_role("application", name="Sound map"), []
    for across, end in ((0.01, 0), (0.99, 1)):
        hold_at(page, sound, across, 0.5)
        page.mouse.up()
        rig.reaches("tyres.target_x", lambda x, end=end: x == end)
        found_hz.append(centroid_hz(rig.hear(0.5, after_s=0.3)[:, 0]))
    assert found_hz[1] > 1.1 * found_hz[0]
    rig.osc("/tyres/target_x", 0.0)
    eventually(lambda: len(spots := spots_of(sound, AMBER)) and spots[:, 0].max() < 0.3)


@pytest.mark.slow
def test_riding(start, visit):
    rig = start("ride")
    Image.linear_gradient("L").save(rig.folder / "<b>ramp.png")
    page = visit(rig.panel.url)
    page.get_by_label("heightmap").select_option(label="<b>ramp.png")
    ground = page.get_by_role("img", name="The height map")
    for name, value in (("speed_mps", 0.0), ("texture_u", 0.5), ("texture_v", 0.9)):
        ground.wait_for()
        rig.osc(f"/bike/{name}", value)
    expect(page.locator(".speed strong")).to_have_text("0 km/h")
    eventually(lambda: np.allclose(np.median(spots_of(ground, TEAL), 0), (0.5, 0.12), atol=0.05))
    hold_at(page, page.get_by_role("application", name="Vibration map"), 0.99, 0.01)
    rig.osc("/bike/speed_mps", 5.0)
    expect(page.locator(".speed strong")).to_have_text("18 km/h")
    for axis in "xy":
        target = page.get_by_role("slider", name=f"tyres.target_{axis}")
        expect(target).to_have_attribute("aria-valuenow", "1")
    page.mouse.up()
    rig.reaches("bike.aim_share", lambda fraction: fraction == 0)


@pytest.mark.slow
def test_singing(start, visit):
    rig = start("sing", settings={"phrase": False})
    page = visit(rig.panel.url)
    lyrics, readings = (
        page.get_by_role("textbox", name="Lyrics", exact=True),
        page.locator(".readings"),
    )
    lyrics.fill("<script>xq()</script>")
    expect(readings).to_contain_text("line 1")
    lyrics.fill("<>neko ga kita")
    expect(readings.locator("rt")).to_have_text(list("eoaia"))
    page.get_by_role("button", name="Register").click()
    expect(page.get_by_label("Next vowels")).to_have_text("e o a i a")
    assert next(rig.folder.glob("lyrics-*.txt")).read_text() == "<>neko ga kita"
    assert not rig.hear()[:, 0].any()
    page.keyboard.press("4")
    page.keyboard.down("h")
    expect(page.locator(".prompter [aria-current]")).to_contain_text("ね")
    pitch_hz = strongest_hz(rig.hear(0.3, after_s=0.2)[:, 0])
    assert min(abs(pitch_hz / (440 * harmonic) - 1) for harmonic in (1, 2)) < 0.03
    rig.engine.set("midi", [0x90, 43, 90])
    expect(page.locator(".prompter [aria-current]")).to_contain_text("こ")
    expect(page.get_by_label("Next vowels")).to_have_text("a i a")


@pytest.mark.slow
def test_sources_are_dragged_around_the_head(start, visit):
    def two(patch):
        head = Head(name="head")
        patch.headphones(Binaural(Noise(level_db=-30), head=head, name="near"))
        patch.headphones(Binaural(Noise(level_db=-120), head=head, name="far", distance_m=10))

    rig = start(two)
    page = visit(rig.panel.url)
    above = page.get_by_role("application", name="From above")
    hold_at(page, above, 0.3, 0.5)
    page.mouse.up()
    rig.reaches("near.azimuth_deg", lambda degrees: degrees == pytest.approx(90, abs=1))
    heard = rig.hear()
    assert rms_db(heard[:, 0]) > rms_db(heard[:, 1]) + 6
    hold_at(page, above, 0.5, 0.07)
    expect(chip(page, "Source", "far")).to_be_checked()
    page.mouse.up()
    page.get_by_role("application", name="From the side").press("ArrowUp")
    rig.reaches("far.elevation_deg", lambda degrees: degrees == 5)
    for source in ("near", "far"):
        rig.osc(f"/{source}/position_m", [0.0, -2.0, 0.0])
    expect(page.locator(".speed")).to_have_text("90° right · 0° up · 2 m")
    eventually(lambda: spots_of(above, AMBER)[:, 0].min() > 0.6)


@pytest.mark.slow
def test_a_listening_test_is_blind_and_saves_every_answer(start, visit):
    rig = start("resonator", settings={"noise.level_db": -120})
    page, watcher = visit(rig.panel.url), rig.client()
    page.get_by_role("tab", name="Listening test").click()
    page.get_by_label("Listener").fill("=1+1")
    page.get_by_label("No soundscape").uncheck()
    page.get_by_label("Conflicting soundscape").uncheck()
    page.get_by_label("Matching soundscape").uncheck()
    page.get_by_role("button", name="Begin the test").click()
    expect(page.get_by_role("alert")).to_have_text("Choose at least one condition.")
    page.get_by_label("Matching soundscape").check()
    page.get_by_role("button", name="Begin the test").click()
    played = []
    for number in (1, 2, 3):
        expect(page.get_by_role("heading", name=f"Trial {number} of 10")).to_be_visible()
        played.append(rig.engine.controls()["steps.surface"])
        chip(page, "walking on", played[-1] if number < 3 else "metal").click()
        for group, name in (("Which place", "I don't know"), ("real life", "6"), ("How good", "4")):
            chip(page, group, name).click()
        page.get_by_label("Comment").fill('@SUM(A1), "é"')
        page.keyboard.press("Enter")
    expect(page.get_by_role("heading", name="Trial 4 of 10")).to_be_visible()
    assert rms_db(rig.hear(0.6)[:, 0]) > -60
    watcher.until(lambda: watcher.topics["listening"].get("answered") == 3)
    assert not [name for name in watcher.values if name.startswith("steps")]
    assert "finish or stop it" in watcher.ask("selector.choose", title="walk")["error"]
    page.get_by_role("button", name="Stop the test").click()

    expect(page.get_by_role("columnheader", name="metal")).to_be_visible()
    expect(page.locator("main:focus-within")).to_have_count(1)
    counts = [page.locator(f"td.{kind}").all_inner_texts() for kind in ("right", "wrong")]
    assert [sum(int(text or 0) for text in texts) for texts in counts] == [2, 1]
    with page.expect_download() as download:
        page.get_by_role("link", name=re.compile("Download the answers")).click()
    rows = list(csv.DictReader(io.StringIO(download.value.path().read_text("utf-8-sig"))))
    assert [row["ground"] for row in rows] == played
    assert [row["correct"] for row in rows] == ["1", "1", "0"]
    assert (rows[0]["listener"], rows[0]["comment"]) == ("'=1+1", '\'@SUM(A1), "é"')
    assert rig.engine.controls()["noise.level_db"] == -120


@pytest.mark.slow
def test_a_calibration_clicked_through_resumes_and_exports_a_sofa_file(start, visit, tmp_path):
    rig = start("binaural", settings={"walker.steps_per_minute": 0})
    page = visit(rig.panel.url)
    page.get_by_role("tab", name="Your ears").click()
    page.get_by_role("button", name="Begin a new calibration").click()

    def is_at_pair(number):
        expect(page.get_by_role("heading", name=f"Pair {number}:")).to_be_visible()

    is_at_pair(1)
    page.get_by_role("button", name="Play B").click()
    expect(page.get_by_role("button", name="Play B")).to_have_attribute("aria-pressed", "true")
    eventually(lambda: rms_db(rig.hear(0.1, after_s=0)[:, 0]) > -50)
    rig.engine._session.host.device_is_away = True
    page.keyboard.press("3")
    expect(page.get_by_role("alert")).to_contain_text("The sound device is away")
    rig.engine._session.host.device_is_away = False
    page.get_by_role("button", name="A much better").click()
    is_at_pair(2)
    page.keyboard.press("4")
    is_at_pair(3)
    page.get_by_role("button", name="Undo").click()
    is_at_pair(2)
    page.get_by_role("button", name="Stop for now").click()
    page.get_by_role("button", name="Resume").click()
    is_at_pair(2)
    page.get_by_role("button", name="B much better").click()
    is_at_pair(3)
    page.get_by_role("button", name="Export SOFA").click()
    with page.expect_download() as download:
        page.get_by_role("link", name="Download").click()
    download.value.save_as(tmp_path / "mine.sofa")

    exported = sofar.read_sofa(tmp_path / "mine.sofa", verify=True)
    assert exported.GLOBAL_SOFAConventions == "SimpleFreeFieldHRIR"
    expected = Calibration(next(rig.folder.glob("*.answers")))
    assert [answer.rating for answer in expected._answers] == [1, 5]
    assert np.allclose(exported.Data_IR, expected.best().responses, atol=1e-6)
    page.get_by_role("button", name="Use it in this patch").click()
    expect(page.get_by_label("hrtf")).to_have_value(download.value.suggested_filename)
