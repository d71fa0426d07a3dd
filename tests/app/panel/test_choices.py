"""Tests which values the panel offers for a patch's settings, and how it labels them."""

import pytest

from treadle.engine.loading.settings import Setting, settings_of, without_metadata
from treadle.panel.choices import SettingChoices
from treadle.panel.folder import PanelFolder
from treadle.patches import walk
from treadle.plugins import offers


@pytest.mark.parametrize("name", offers.__all__)
def test_each_type_of_setting_offers_something_to_choose(tmp_path, name):
    for file in ("a.wav", "a.jpg", "a.sofa"):
        (tmp_path / file).touch()
    kind, offered = without_metadata(getattr(offers, name))
    choices = SettingChoices(Setting(name, kind, None, offered), [], PanelFolder(tmp_path))
    assert set(choices.describe(None)["choices"]) > {"none"}


@pytest.mark.parametrize("name", ["calibration", "classifier"])
def test_a_setting_that_is_left_to_the_patch_is_not_shown_as_none(tmp_path, name):
    setting = settings_of(walk.build)[name]
    choices = SettingChoices(setting, ["none"], PanelFolder(tmp_path))
    assert choices.describe(setting.default)["value"] == "default"
    assert choices.describe("none")["value"] == "none"
    assert [choices.value_of(label) for label in ("default", "none")] == ["", "none"]
