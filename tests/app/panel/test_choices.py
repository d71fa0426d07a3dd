import pytest

from treadle.engine.loading.settings import Setting, without_metadata
from treadle.panel.choices import SettingChoices
from treadle.panel.folder import PanelFolder
from treadle.plugins import offers


@pytest.mark.parametrize("name", offers.__all__)
def test_each_type_of_setting_offers_something_to_choose(tmp_path, name):
    for file in ("a.wav", "a.jpg", "a.sofa"):
        (tmp_path / file).touch()
    kind, offered = without_metadata(getattr(offers, name))
    choices = SettingChoices(Setting(name, kind, None, offered), [], PanelFolder(tmp_path))
    assert set(choices.describe(None)["choices"]) > {"none"}
