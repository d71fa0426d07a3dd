"""Tests reading a folder that has a subfolder of examples for each material."""

import pytest

from treadle import TreadleError
from treadle.studio.materials.labelled_folder import labelled_files, read_labelled
from treadle.studio.shared.folders import AUDIO


def test_a_labelled_folder_names_what_it_passes_over(tmp_path, caplog):
    def read(path):
        if path.stem == "bad":
            raise TreadleError(f"{path} is bad.")
        return [path.stem]

    for name in ("oak/1.wav", "oak/old/2.WAV", "oak/bad.wav", "oak/.x.wav", "tin/3.wav", "4.wav"):
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "tin/memo.m4a").touch()
    (tmp_path / "tin/loop").symlink_to(tmp_path)
    assert read_labelled(tmp_path, AUDIO, read) == {"oak": ["1", "2"], "tin": ["3"]}
    assert all(name in caplog.text for name in ("bad.wav", ".x.wav", "4.wav", "loop"))
    assert "Examples found: 2 of oak, 1 of tin." in caplog.text
    assert "memo.m4a is not WAV, FLAC" in caplog.text
    with pytest.raises(TreadleError, match="needs a subfolder for each material"):
        read_labelled(tmp_path / "oak", AUDIO, read)
    (tmp_path / "wool").mkdir()
    with pytest.raises(TreadleError, match="wool holds nothing to learn from"):
        read_labelled(tmp_path, AUDIO, read)


def test_a_material_is_named_as_it_would_be_typed(tmp_path):
    for name in ("Wood", "Ce\u0301ramique", "tin"):
        (tmp_path / name).mkdir()
    assert list(labelled_files(tmp_path, AUDIO)) == ["c\u00e9ramique", "tin", "wood"]
