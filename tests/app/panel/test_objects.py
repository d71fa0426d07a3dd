"""Tests striking and designing a sounding object, in a real browser."""

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from benchmarks.shared.signals import RATE, strongest_hz
from tests.support.live.waiting import eventually
from tests.support.meshes import model_of, wedge
from treadle.plugins import ObjectPlayer, SoundingObject
from treadle.plugins.sounding_object.asset import parts_of
from treadle.studio.objects.design.designing import Design
from treadle.studio.objects.fem.analysis import analyse


@pytest.mark.slow
def test_a_click_strikes_where_it_lands_and_a_clip_designs_the_sound(start, visit, tmp_path):
    slab = analyse(model_of(wedge(), tmp_path, resolution=9), 8)
    player = ObjectPlayer(slab, name="slab")
    rig = start(lambda patch: patch.headphones(player))
    page = visit(rig.panel.url)
    solid = page.get_by_role("application", name="The object")
    box = solid.bounding_box()

    def strike(across):
        before = rig.engine.controls()["slab.hit_x_m"]
        solid.click(position={"x": across * box["width"], "y": box["height"] / 2})
        rig.reaches("slab.hit_x_m", lambda x_m: x_m != before)
        return [rig.engine.controls()[f"slab.hit_{axis}_m"] for axis in "xyz"]

    assert not rig.hear().any()
    points_m = []
    heard = rig.hear_after(lambda: points_m.append(strike(0.4)), "slab.strike")
    left, right = points_m[0], strike(0.6)
    assert left[0] < -0.02 < 0.02 < right[0]
    top_m = parts_of(slab).surface.vertices_m[:, 2].max()
    assert [left[2], right[2]] == pytest.approx([top_m, top_m], abs=0.001)
    assert abs(slab.modes.frequencies_hz - strongest_hz(heard[:, 0])).min() < 15
    rig.osc("/slab/hardness", 0.25)
    expect(page.get_by_role("slider", name="slab.hardness")).to_have_attribute(
        "aria-valuenow", "0.25"
    )

    times_s = np.arange(RATE) / RATE
    chime = np.exp(-6 * times_s) * np.sin(2 * np.pi * 777 * times_s)
    soundfile.write(tmp_path / "<b> chime.wav", 0.5 * np.pad(chime, (2000, 0)), RATE)
    (tmp_path / "notes.wav").write_text("no sound")
    page.get_by_role("button", name="Design its sound").click()
    expect(page.get_by_role("button", name="Optimise")).to_be_visible()
    page.get_by_label("Assign a clip").set_input_files(tmp_path / "notes.wav")
    expect(page.get_by_role("alert")).to_contain_text("notes")
    page.get_by_label("Assign a clip").set_input_files(tmp_path / "<b> chime.wav")
    expect(page.get_by_role("button", name="Strike 1")).to_be_visible()
    page.get_by_role("button", name="Optimise").click()
    eventually(
        lambda: np.ptp(np.log(parts_of(player.object).surface.young_gpa)) > 0.1, timeout_s=60
    )
    page.get_by_role("button", name="Stop").click()
    expect(page.get_by_role("button", name="Optimise")).to_be_visible()
    designed_hz = player.object.modes.frequencies_hz
    assert abs(designed_hz - 777).min() < 15
    heard = rig.hear_after(page.get_by_role("button", name="Strike 1").click, "slab.strike")
    assert abs(designed_hz - strongest_hz(heard[:, 0])).min() < 15

    (saved,) = rig.folder.glob("design-*.object")
    assert SoundingObject.load(saved).modes.frequencies_hz == pytest.approx(
        player.object.modes.frequencies_hz
    )
    assert Design.open(saved).targets[0].point_m == pytest.approx(right, abs=0.02)
