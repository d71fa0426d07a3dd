"""Tests the knobs, keys, presets, mute and record that every patch has, in a real browser."""

import re

import numpy as np
import pytest
import soundfile
from playwright.sync_api import expect

from benchmarks.shared.signals import rms_db, strongest_hz
from tests.support.live.waiting import eventually
from treadle.plugins import Binaural, FilePlayer, Gain, Mallets, Noise, Walker


def hiss(patch, quieter_db: float = 0.0):
    """Builds a patch of noise through a gain, for both the headphones and the shaker."""
    noise = Gain(Noise(name="hiss", level_db=-20 - quieter_db), name="trim")
    patch.headphones(noise)
    patch.shaker(noise)


def slider(page, name):
    """Returns the page's knob for the named parameter."""
    return page.get_by_role("slider", name=name, exact=True)


def type_into(page, name, text):
    """Types a value into the named parameter's knob."""
    slider(page, name).press("Enter")
    page.keyboard.type(f"{text}\n")


def level_db(rig):
    """Returns the RMS level of the left ear over a short stretch, in dB."""
    return rms_db(rig.hear()[:, 0])


@pytest.mark.slow
def test_a_knob_changes_the_sound_and_follows_osc_midi_and_another_page(start, visit):
    rig = start(hiss)
    page, other = visit(rig.panel.url), visit(rig.panel.url)
    knob = slider(page, "trim.gain_db")
    knob.hover()
    box = knob.bounding_box()
    page.mouse.down()
    page.mouse.move(box["x"] + box["width"] / 2, box["y"] + 90)
    page.mouse.up()
    rig.reaches("trim.gain_db", lambda db: db < -10)
    set_db = rig.engine.controls()["trim.gain_db"]
    assert level_db(rig) == pytest.approx(-20 + set_db, abs=0.5)
    expect(slider(other, "trim.gain_db")).to_have_attribute("aria-valuenow", f"{set_db:g}")

    rig.osc("/trim/gain_db", -7.0)
    expect(knob).to_have_attribute("aria-valuetext", "\N{MINUS SIGN}7 dB")
    meter = page.get_by_role("meter", name="Headphones left")
    expect(meter).to_have_attribute("aria-valuenow", re.compile(r"-(1\d|2[0-4])$"))

    page.get_by_role("button", name="MIDI learn").click()
    page.get_by_role("button", name="Learn trim.gain_db").click()
    expect(page.locator("#banner")).to_contain_text("Move a knob or fader for trim.gain_db")
    rig.engine.set("midi", [0xB0, 74, 10])
    expect(other.locator(".badge")).to_have_text("CC 74")
    rig.engine.set("midi", [0xB0, 74, 0])
    expect(knob).to_have_attribute("aria-valuetext", "off")
    assert not rig.hear()[:, 0].any()
    assert "controller = 74" in (rig.folder / "hiss-presets.toml").read_text()
    page.get_by_role("button", name="Unmap trim.gain_db").click()
    expect(other.locator(".badge")).to_have_count(0)
    assert not rig.engine._session.host.graph.mappings


@pytest.mark.slow
def test_presets_settings_patches_mute_and_record(start, visit):
    rig = start(hiss)
    page = visit(rig.panel.url)
    name = "<img src=x onerror=alert(1)>"
    type_into(page, "trim.gain_db", -12)
    rig.reaches("trim.gain_db", lambda db: db == -12)
    page.get_by_role("button", name="Store…").click()
    page.keyboard.type(f"{name}\n")
    expect(page.locator("#preset option").last).to_have_text(name)
    type_into(page, "trim.gain_db", 999)
    expect(page.get_by_role("alert")).to_contain_text("takes -120 to 24 dB")
    type_into(page, "trim.gain_db", -3)

    page.get_by_label("quieter db").fill("10")
    page.keyboard.press("Enter")
    rig.reaches("hiss.level_db", lambda db: db == -30)
    assert level_db(rig) == pytest.approx(-33, abs=0.5)  # the knob has stayed
    page.select_option("#preset", name)
    rig.reaches("trim.gain_db", lambda db: db == -12)
    assert level_db(rig) == pytest.approx(-32, abs=0.5)

    page.get_by_role("button", name="Record").click()
    rig.play_on(0.3)
    page.get_by_role("button", name="Mute").click()
    eventually(lambda: rig.engine.muted)
    assert not rig.hear().any()
    page.select_option("#patch", "resonator")
    expect(page.get_by_role("button", name="bank, fed by noise")).to_be_visible()
    assert not rig.hear().any()
    page.get_by_role("button", name="Recording").click()
    with page.expect_download() as download:
        page.get_by_role("link", name=re.compile(r"take-[-\d]+\.wav")).click()
    take, _ = soundfile.read(download.value.path())
    assert rms_db(take[:4800, 0]) == pytest.approx(-32, abs=0.5)
    assert not take[-4800:].any()
    page.wait_for_timeout(600)
    page.keyboard.press("m")
    eventually(lambda: not rig.engine.muted)
    assert level_db(rig) > -40
    expect(page.locator("#preset option")).to_have_text(["none stored"])  # each patch has its own


@pytest.mark.slow
def test_the_computers_keys_and_the_mouse_play_notes_and_midi_shows(start, visit):
    def bars(patch):
        patch.headphones(Mallets(patch.keys(), object="marimba", name="bars", damping=0.5))

    rig = start(bars)
    page = visit(rig.panel.url)

    def pitch_hz_of(act):
        return strongest_hz(rig.hear_after(act, "midi")[:, 0])

    page.locator("#patch").focus()
    assert pitch_hz_of(lambda: page.keyboard.press("h")) == pytest.approx(440, rel=0.01)
    page.keyboard.press("x")
    assert pitch_hz_of(lambda: page.keyboard.press("h")) == pytest.approx(880, rel=0.01)
    key = page.get_by_role("button", name="A3", exact=True)
    assert pitch_hz_of(lambda: key.click(position={"x": 9, "y": 80})) == pytest.approx(
        220, rel=0.01
    )
    expect(page.locator("#patch")).to_have_value("bars")
    page.keyboard.down("a")
    expect(page.locator(".key[aria-pressed=true]")).to_have_attribute("aria-label", "C5")
    page.keyboard.press("Meta")
    expect(page.locator(".key[aria-pressed=true]")).to_have_count(0)
    rig.engine.set("midi", [0x93, 57, 90])
    expect(key).to_have_attribute("aria-pressed", "true")
    page.get_by_role("button", name="All notes off").click()
    expect(key).to_have_attribute("aria-pressed", "false")


@pytest.mark.slow
def test_every_control_has_a_name_and_is_reached_by_tab(start, visit):
    def everything(patch):
        patch.headphones(Mallets(patch.keys(), name="bars"))
        patch.shaker(Walker(name="walker", steps_per_minute=0))

    rig = start(everything)
    page = visit(rig.panel.url)
    tree = page.context.new_cdp_session(page).send("Accessibility.getFullAXTree")["nodes"]
    roles = {"button", "slider", "combobox", "textbox", "radio", "tab", "meter", "image", "link"}
    operable = [node for node in tree if not node["ignored"] and node["role"]["value"] in roles]
    assert len(operable) > 100
    assert [node for node in operable if not node["name"]["value"]] == []
    reached = []
    while "Velocity" not in reached:
        page.keyboard.press("Tab")
        reached.append(page.evaluate("document.activeElement.ariaLabel"))
        assert len(reached) < 100
    assert set(rig.engine.controls()) <= set(reached)
    page.get_by_role("button", name="walker.step", exact=True).press("Space")
    eventually(lambda: rig.engine.status().steps == 1)
    slider(page, "walker.variation").press("PageUp")
    rig.reaches("walker.variation", lambda value: value == pytest.approx(0.6))


# Puts an analyser in front of the browser's output.
EAVESDROP = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (window.ear?.context !== this.context) {
    window.ear = new AnalyserNode(this.context, { fftSize: 4096 });
    connect.call(window.ear, target);
  }
  return connect.call(this, window.ear);
};
window.heard = () => {
  const samples = new Float32Array(4096);
  window.ear?.getFloatTimeDomainData(samples);
  return [...samples];
};
"""


@pytest.mark.slow
def test_with_no_device_the_browser_plays_the_output_without_seams(start, visit, tmp_path):
    cycles = 2 * np.pi * 1000 * np.arange(48_000) / 48_000
    soundfile.write(tmp_path / "tone.wav", 0.25 * np.sin(cycles), 48_000, "FLOAT")
    rig = start(lambda patch: patch.headphones(FilePlayer(tmp_path / "tone.wav", loop=True)))
    page = visit(rig.panel.url, EAVESDROP)
    expect(page.locator("#banner")).to_contain_text("no sound device")
    page.keyboard.press("Tab")
    basis = np.column_stack([np.sin(cycles[:4096]), np.cos(cycles[:4096])])

    def is_the_pure_tone():
        # These 85 ms span several pieces. A busy machine may cause a gap, so it looks again.
        heard = np.array(page.evaluate("heard()"))
        weights = np.linalg.lstsq(basis, heard)[0]
        return abs(np.hypot(*weights) - 0.25) < 1e-3 and abs(heard - basis @ weights).max() < 1e-4

    eventually(is_the_pure_tone)


@pytest.mark.slow
def test_a_page_returns_after_a_restart(start, visit):
    rig = start(hiss)
    page = visit(rig.panel.url)
    rig.close()
    expect(page.locator("#banner")).to_contain_text("Treadle has stopped")
    rig = start("resonator", port=rig.panel.port)
    type_into(page, "bank.gain_db", -9)
    rig.reaches("bank.gain_db", lambda db: db == -9)
    expect(page.locator("#banner")).to_be_empty()


# Makes keys as other layouts do, all at one moment, and hands each over when it is asked for.
KEYS = """keys => {
  const events = keys.map((key) => new KeyboardEvent("keydown", key));
  window.nextKey = () => dispatchEvent(events.shift());
}"""


@pytest.mark.slow
def test_a_slip_of_the_hand_neither_lifts_the_mute_nor_raises_the_level_far(start, visit):
    rig = start(hiss, settings={"headphones.gain_db": -50})
    page = visit(rig.panel.url)
    page.evaluate(KEYS, [{"key": "\N{CYRILLIC SMALL LETTER SOFT SIGN}", "code": "KeyM"}] * 2)
    for _ in range(2):
        page.evaluate("nextKey()")
        expect(page.get_by_role("button", name="Mute")).to_have_attribute("aria-pressed", "true")
    slider(page, "headphones.gain_db").dblclick()
    rig.reaches("headphones.gain_db", lambda db: db == -38)
    assert rig.engine.muted


@pytest.mark.slow
def test_a_patch_larger_than_the_page_with_a_node_named_like_the_inputs(start, visit, monkeypatch):
    def crowd(patch):
        patch.headphones(Gain(patch.mics(1), name="mics"))
        for name in ("near", "beyond"):
            patch.headphones(Binaural(Noise(), name=name))

    monkeypatch.setattr("treadle.panel.description.MAX_NODES", 3)
    page = visit(start(crowd).panel.url)
    expect(page.get_by_text("2 more nodes are not shown")).to_be_visible()
    expect(page.get_by_role("radio")).to_have_count(1)
    page.get_by_role("tab", name="Signal").click()
    expect(page.get_by_role("button", name="mics, fed by mic inputs")).to_be_visible()


def test_a_knob_reads_in_the_unit_of_its_name(start, visit):
    readings = {
        "decay_s": ["decay", "50 ms"],
        "buckles_per_s": ["buckles", "0.05 /s"],
        "stiffness_n_per_m": ["stiffness", "0.05 N/m"],
        "turns_per_m": ["turns per m", "0.05"],
        "press_n": ["press", "0.05 N"],
        "key_n": ["key n", "0.05"],
    }
    read = """async (names) => {
        const main = document.querySelector("script").src;
        const { nameAndUnit, shown } = await import(new URL("shared/units.js", main));
        return names.map(nameAndUnit).map(([label, unit]) => [label, shown(0.05, unit)]);
    }"""
    page = visit(start(hiss).panel.url)
    assert page.evaluate(read, list(readings)) == list(readings.values())
