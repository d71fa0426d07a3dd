"""Tests the settings of the `hits` and `transfer` patches."""

import pytest

from tests.support.materials import flag
from treadle import TreadleError, render
from treadle.engine.loading.settings import settings_of
from treadle.panel.choices import SettingChoices
from treadle.panel.folder import PanelFolder
from treadle.patches import hits, transfer


def test_the_panel_offers_photos_models_and_materials(tmp_path):
    for name in ("mug.WEBP", "own.model", "own.model.checkpoint", "steps.wav"):
        (tmp_path / name).touch()

    def offered(patch, name):
        choices = SettingChoices(settings_of(patch.build)[name], [], PanelFolder(tmp_path))
        return choices.describe(None)["choices"]

    assert offered(hits, "photo") == ["none", "mug.WEBP"]
    for patch, name in [(hits, "model"), (hits, "photo_model"), (transfer, "model")]:
        assert offered(patch, name) == ["none", "own.model"]
    assert "glass" in offered(hits, "material")
    assert "snow" in offered(transfer, "material")


def test_a_box_reaches_the_photo(tmp_path):
    flag().save(tmp_path / "a.png")
    with pytest.raises(TreadleError, match="next to nothing of a photo of 200 x 100"):
        render("hits", settings={"photo": tmp_path / "a.png", "box": "300,0,400,90"})
