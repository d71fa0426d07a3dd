"""Tests that height maps of every supported format and depth are read exactly."""

import struct
import zlib

import numpy as np
import pytest
from PIL import Image

from treadle import TreadleError
from treadle.plugins.bike.height_map import read_height_map

DEEP = np.random.default_rng(0).integers(0, 65536, (6, 9), np.uint16)
SLOPE = np.add.outer(np.arange(32), 4 * np.arange(48)).astype(np.uint8)


def write_png(path, samples, colour_type, size=None):
    """Writes a PNG of 16 bits a channel, from the specification: Pillow cannot write these."""

    def chunk(kind, data):
        checked = kind + data
        return struct.pack(">I", len(data)) + checked + struct.pack(">I", zlib.crc32(checked))

    header = struct.pack(">IIBBBBB", *(size or samples.shape[1::-1]), 16, colour_type, 0, 0, 0)
    rows = zlib.compress(b"".join(b"\0" + row.astype(">u2").tobytes() for row in samples))
    body = chunk(b"IHDR", header) + chunk(b"IDAT", rows) + chunk(b"IEND", b"")
    path.write_bytes(b"\x89PNG\r\n\x1a\n" + body)
    return path


def write_rgb_tiff(path, samples, order, deflated):
    """Writes a 16-bit RGB TIFF in the given byte order, deflated or not."""
    data = samples.astype(f"{order}u2").tobytes()
    data = zlib.compress(data) if deflated else data
    tags = {256: samples.shape[1], 257: len(samples), 258: 16, 259: 8 if deflated else 1, 262: 2}
    tags |= {273: 256, 277: 3, 278: len(samples), 279: len(data)}
    head = (b"II" if order == "<" else b"MM") + struct.pack(f"{order}HIH", 42, 8, len(tags))
    head += b"".join(struct.pack(f"{order}HHIHH", tag, 3, 1, n, 0) for tag, n in tags.items())
    path.write_bytes(head.ljust(256, b"\0") + data)
    return path


@pytest.mark.parametrize("mode", ["L", "RGB", "P", "RGBA", "LA"])
@pytest.mark.parametrize("suffix", [".png", ".tiff"])
def test_eight_bits_span_the_whole_range(tmp_path, mode, suffix):
    image = Image.fromarray(255 - SLOPE if mode == "P" else SLOPE).convert(mode)
    if mode == "P":  # so that a pixel's index is not its height
        image.putpalette(np.repeat(np.arange(255, -1, -1), 3).tolist())
    image.save(path := tmp_path / f"map{suffix}")
    assert np.array_equal(read_height_map(path), 257 * SLOPE.astype(int))


@pytest.mark.parametrize("mode", ["L", "RGB"])
def test_jpeg(tmp_path, mode):
    Image.fromarray(SLOPE).convert(mode).save(tmp_path / "map.jpg", quality=98)
    assert read_height_map(tmp_path / "map.jpg") / 257 == pytest.approx(SLOPE, abs=2)


@pytest.mark.parametrize(("colour_type", "channels"), [(0, 1), (4, 2), (2, 3), (6, 4)])
def test_a_png_keeps_sixteen_bits(tmp_path, colour_type, channels):
    path = write_png(tmp_path / "map.png", np.dstack([DEEP] * channels), colour_type)
    assert np.array_equal(read_height_map(path), DEEP)


@pytest.mark.parametrize("deflated", [False, True])
@pytest.mark.parametrize("order", "<>")
def test_a_colour_tiff_keeps_sixteen_bits(tmp_path, order, deflated):
    path = write_rgb_tiff(tmp_path / "map.tif", np.dstack([DEEP] * 3), order, deflated)
    assert np.array_equal(read_height_map(path), DEEP)


@pytest.mark.parametrize("values", [DEEP, DEEP.astype(">u2"), np.float32(DEEP / 65535)])
def test_a_grey_tiff_keeps_sixteen_bits(tmp_path, values):
    Image.fromarray(values).save(tmp_path / "map.tif")
    assert np.array_equal(read_height_map(tmp_path / "map.tif"), DEEP)


def test_what_cannot_be_a_map_is_named_with_the_cause(tmp_path):
    (tmp_path / "notes.png").write_text("not a picture")
    whole = write_png(tmp_path / "cut.png", DEEP, 0).read_bytes()
    (tmp_path / "cut.png").write_bytes(whole[:80])
    write_png(tmp_path / "large.png", DEEP, 0, size=(9000, 9000))
    write_png(tmp_path / "vast.png", DEEP, 0, size=(90_000, 90_000))
    Image.fromarray(np.float32([[0, 250]])).save(tmp_path / "metres.tif")
    causes = {"notes.png": "not a PNG", "cut.png": "damaged", "missing.png": "not exist"}
    causes |= {"large.png": "8192", "vast.png": "8192", "metres.tif": "from 0 to 250"}
    for name, cause in causes.items():
        with pytest.raises(TreadleError, match=f"{name}.*{cause}"):
            read_height_map(tmp_path / name)


def test_real_displacement_maps(real_data):
    paths = sorted(real_data.glob("heightmaps/*/*/*"))
    assert paths
    for path in paths:
        assert read_height_map(path).std() > 1000
