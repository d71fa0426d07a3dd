"""Tests how photos are read, split into parts and recognised."""

from pathlib import Path

import numpy as np
import pytest
from PIL import Image

from tests.support.materials import BLUE, GREEN, RED, flag, grain, material, material_report
from treadle import TreadleError
from treadle.plugins.material_hits import photo as photo_module
from treadle.plugins.material_hits.node import MATERIALS
from treadle.plugins.material_hits.photo import read_photo
from treadle.plugins.material_hits.recogniser import BUILT_IN, Recogniser
from treadle.plugins.material_hits.segmentation import NO_PART, split_into_parts

TURNS = Image.Transpose


@pytest.fixture(scope="module")
def recogniser():
    return Recogniser()


def pixels(path, box=None):
    """Reads a photo, or a box in it, as an array of RGBA values."""
    return np.asarray(read_photo(path, box).image, float)


@pytest.mark.parametrize(
    ("mode", "suffix"),
    [("CMYK", "jpg"), ("CMYK", "tif"), ("P", "gif"), ("RGBA", "webp"), ("RGB", "bmp")],
)
def test_every_kind_of_colour_reads_alike(tmp_path, mode, suffix):
    flag().convert(mode, palette=Image.Palette.ADAPTIVE).save(tmp_path / f"a.{suffix}")
    assert np.abs(pixels(tmp_path / f"a.{suffix}") - flag().convert("RGBA")).mean() < 2


@pytest.mark.parametrize(("dtype", "white"), [("u1", 255), ("u2", 65535), ("f4", 1)])
def test_greys_of_any_depth_keep_their_shades(tmp_path, dtype, white):
    ramp = np.tile(np.linspace(0, 1, 64), (8, 1))
    Image.fromarray((white * ramp).astype(dtype)).save(tmp_path / "a.tif")
    assert np.abs(pixels(tmp_path / "a.tif")[..., :3] - 255 * ramp[..., None]).max() <= 1


@pytest.mark.parametrize("suffix", ["jpg", "png", "tif"])
@pytest.mark.parametrize(
    ("tag", "turn"), [(3, TURNS.ROTATE_180), (6, TURNS.ROTATE_90), (8, TURNS.ROTATE_270)]
)
def test_a_turned_photo_is_upright_before_its_box_is_cut(tmp_path, tag, turn, suffix):
    exif, path = Image.Exif(), tmp_path / f"a.{suffix}"
    exif[274] = tag
    flag().transpose(turn).save(path, exif=exif)
    assert read_photo(path).size == (200, 100)
    assert pixels(path, "165,0,250,90")[..., :3].mean((0, 1)) == pytest.approx(GREEN, abs=4)


def test_a_phones_heic_is_read_upright_under_any_name(tmp_path):
    """Checks that a rotated HEIC photo is read upright whatever its suffix, and that a truncated
    one is refused.

    The file is the picture `flag()` on its side, saved by pillow-heif with an orientation of 6.
    """
    content = Path(__file__).with_name("turned_flag.heic").read_bytes()
    for name in ("a.HEIC", "a.jpg"):
        (tmp_path / name).write_bytes(content)
        assert np.abs(pixels(tmp_path / name) - flag().convert("RGBA")).mean() < 2
    for kept in (40, len(content) - 60):
        (tmp_path / "cut.heic").write_bytes(content[:kept])
        with pytest.raises(TreadleError, match=r"cut\.heic is (damaged|not a picture)"):
            read_photo(tmp_path / "cut.heic")


def test_a_very_large_jpeg_is_decoded_small(tmp_path, monkeypatch):
    # As a photo of 400 megapixels would stand to both limits.
    monkeypatch.setattr(photo_module, "MAX_DECODED_PIXELS", 6_000_000)
    monkeypatch.setattr(Image, "MAX_IMAGE_PIXELS", 1_800_000)
    large = flag().resize((4000, 2000), Image.Resampling.NEAREST)
    large.save(tmp_path / "a.jpg")
    large.save(tmp_path / "a.bmp")
    assert read_photo(tmp_path / "a.jpg").image.size == (640, 320)
    boxed = pixels(tmp_path / "a.jpg", (2050, 0, 3150, 2000))
    assert boxed[..., :3].mean((0, 1)) == pytest.approx(BLUE, abs=4)
    with pytest.raises(TreadleError, match="over 6 megapixels: scale it down"):
        read_photo(tmp_path / "a.bmp")
    assert Image.MAX_IMAGE_PIXELS == 1_800_000


def test_what_cannot_be_seen_is_refused(tmp_path):
    grain().save(tmp_path / "whole.jpg")
    (tmp_path / "cut.jpg").write_bytes((tmp_path / "whole.jpg").read_bytes()[:2000])
    (tmp_path / "text.jpg").write_text("wood")
    Image.new("RGBA", (9, 9)).save(tmp_path / "clear.png")
    for name, box, message in [
        ("none.jpg", None, "does not exist"),
        ("cut.jpg", None, "cut.jpg is damaged"),
        ("text.jpg", None, "is not a picture"),
        ("clear.png", None, "it is transparent"),
        ("whole.jpg", "1,2,3", "LEFT,TOP,RIGHT,BOTTOM"),
        ("whole.jpg", "0,0,nan,9", "out of range"),
        ("whole.jpg", (0.1, 0.1, 0.9, 0.9), "photo of 160 x 120"),
        ("whole.jpg", (200, 0, 300, 90), "photo of 160 x 120"),
    ]:
        with pytest.raises(TreadleError, match=message):
            read_photo(tmp_path / name, box)


def test_parts_follow_hue_and_not_shade():
    image = np.array(flag().convert("RGBA"))
    image[:50, :50, :3] = (150, 22, 30)  # darker, and across the seam of the hue circle
    expected = np.tile(np.repeat([0, 1, 2], [80, 48, 32]), (80, 1))
    assert np.mean(split_into_parts(Image.fromarray(image), 3) == expected) > 0.97
    assert not split_into_parts(Image.new("RGBA", (90, 70), RED), 3).any()


def test_what_is_transparent_is_no_part_and_sways_nothing(tmp_path, recogniser):
    guesses = []
    for hidden in (flag(), grain(size=(200, 100))):
        image = np.array(hidden.convert("RGBA"))
        image[..., 3] = 0
        image[:, 100:] = np.array(flag().convert("RGBA"))[:, 100:]
        Image.fromarray(image).save(tmp_path / "a.png")
        guesses.append(recogniser.guess(read_photo(tmp_path / "a.png"), 2))
    assert guesses[0].whole == guesses[1].whole
    assert (guesses[0].part_map[:, :78] == NO_PART).all()
    assert [part.share for part in guesses[0].parts] == pytest.approx([0.6, 0.4], abs=0.03)


@pytest.mark.parametrize("size", [(1, 1), (3000, 2), (3, 3)])
def test_odd_shapes_get_an_answer(tmp_path, recogniser, size):
    grain(size=size).save(tmp_path / "a.png")
    guess = recogniser.guess(read_photo(tmp_path / "a.png"))
    assert sum(part.share for part in guess.parts) == pytest.approx(1)


def test_guess_reports_the_whole_and_its_parts_and_draws_them(tmp_path, capsys):
    path, overlay = tmp_path / "a.png", tmp_path / "parts.png"
    flag().save(path)
    report = material_report(capsys, "guess", path, "--box", "50,0,160,100", "-o", overlay)
    keys = {"material", "probabilities", "box", "share"}
    assert (set(report), set(report["parts"][0])) == (keys | {"photo_size", "parts"}, keys)
    for each in (report, *report["parts"]):
        assert sum(each["probabilities"].values()) == pytest.approx(1)
        assert each["material"] == max(each["probabilities"], key=each["probabilities"].get)
    assert tuple(sorted(report["probabilities"])) == MATERIALS
    assert report["photo_size"] == [200, 100]
    assert [part["box"] for part in report["parts"][:2]] == [
        pytest.approx([100, 0, 160, 100], abs=3),
        pytest.approx([50, 0, 100, 100], abs=3),
    ]
    with Image.open(overlay) as drawn:
        assert drawn.width == 640
        assert drawn.getpixel((40, 40)) != RED
    material("guess", path)
    assert "whole" in capsys.readouterr().out
    with pytest.raises(TreadleError, match="is already an input"):
        material("guess", path, "-o", path)
    with pytest.raises(TreadleError, match="unknown picture extension"):
        material("guess", path, "-o", tmp_path / "parts.wav")


def test_real_photos_are_named_when_mirrored_and_cropped(real_data, tmp_path, recogniser):
    paths, right = sorted(real_data.glob("images/fmd/*/*.jpg"))[::40], 0
    for path in paths:
        with Image.open(path) as image:
            image.transpose(TURNS.FLIP_LEFT_RIGHT).save(tmp_path / "a.bmp")
        guess = recogniser.guess(read_photo(tmp_path / "a.bmp", (20, 10, 240, 180)))
        right += guess.whole.material == path.parent.name
    assert right >= 10


def test_the_backbones_licence_is_installed_beside_it():
    text = BUILT_IN.with_name("LICENSE-backbone.txt").read_text()
    assert "Copyright (c) 2020, ML Illustrated" in text
    assert "END OF TERMS AND CONDITIONS" in text
