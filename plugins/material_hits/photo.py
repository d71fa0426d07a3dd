"""Reads a photo, and crops it, rotates it by its EXIF orientation and scales it down."""

import os
import threading
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from treadle.engine.errors import TreadleError, checked_number
from treadle.engine.files.binary import check_regular_file
from treadle.engine.files.limits import GB, SizeLimit
from treadle.engine.files.text import unreadable
from treadle.plugins.learned.extras import from_extra

if TYPE_CHECKING:
    from PIL.Image import Image
    from PIL.ImageFile import ImageFile

# Left, top, right and bottom, in pixels of the upright photo.
Box = tuple[int, int, int, int]

FORMATS = ("JPEG", "PNG", "WEBP", "TIFF", "BMP", "GIF")
FORMAT_NAMES = "JPEG, HEIC, PNG, WebP, TIFF, BMP or GIF"
SUFFIXES = (".jpg", ".jpeg", ".heic", ".heif", ".png", ".webp", ".tif", ".tiff", ".bmp", ".gif")
PHOTO_LIMIT = SizeLimit("a photo", GB, "scale it down")
MAX_SIDE = 640
MAX_DECODED_PIXELS = 300_000_000
ORIENTATION_TAG, ORIENTATIONS_ON_THEIR_SIDE = 274, (5, 6, 7, 8)

_limit_lifted = threading.Lock()


@dataclass(frozen=True)
class Photo:
    """Holds a cropped and scaled photo as an RGBA image.

    `box` is the crop rectangle in the original photo, and `size` is the original's size in pixels.
    """

    image: "Image"
    box: Box
    size: tuple[int, int]


def read_photo(source: str | os.PathLike[str], box: Sequence[object] | str | None = None) -> Photo:
    """Reads an image file, rotates it by its EXIF orientation, crops it to `box` if one is given,
    and scales it down to at most MAX_SIDE pixels a side.
    """
    from PIL import UnidentifiedImageError

    path = Path(source)
    check_regular_file(path, PHOTO_LIMIT)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about its metadata
            with _opened(path) as file:
                photo = _decoded(file, box, path)
    except UnidentifiedImageError:
        raise TreadleError(
            f"{path} is not a picture that can be read: save it as {FORMAT_NAMES}."
        ) from None
    except (OSError, ValueError, SyntaxError, EOFError, RuntimeError) as error:
        if isinstance(error, OSError) and error.strerror:
            raise unreadable(path, error) from None
        cause = str(error).strip()
        raise TreadleError(f"{path} is damaged ({cause}). Copy or export it again.") from None
    if np.asarray(photo.image.getchannel("A")).max() == 0:
        raise TreadleError(
            f"{path} shows nothing{' in that box' if box else ''}: it is transparent."
        )
    return photo


def _formats_to_try(path: Path) -> tuple[str, ...]:
    """Returns the Pillow formats that a file may be in, judged by its first bytes.

    Pillow needs a plugin for HEIC. A phone may also send one under the name of a JPEG.
    """
    with path.open("rb") as file:
        if file.read(8)[4:] != b"ftyp":
            return FORMATS
    from_extra("pi_heif").register_heif_opener()
    return ("HEIF",)


@contextmanager
def _opened(path: Path) -> Iterator["ImageFile"]:
    """Opens a picture with Pillow's limit on pixels lifted.

    Pillow would refuse a 200-megapixel JPEG, though it is decoded at a 64th of that.
    """
    from PIL import Image

    with _limit_lifted:
        limit, Image.MAX_IMAGE_PIXELS = Image.MAX_IMAGE_PIXELS, None
        try:
            with Image.open(path, formats=_formats_to_try(path)) as file:
                yield file
        finally:
            Image.MAX_IMAGE_PIXELS = limit


def _decoded(file: "ImageFile", given: Sequence[object] | str | None, path: Path) -> Photo:
    """Decodes an open picture, turns it upright, cuts out the box and scales it down."""
    from PIL import Image, ImageOps

    is_jpeg = file.format in ("JPEG", "MPO")
    if not is_jpeg:  # to find its EXIF, a PNG is decoded
        _refuse_too_many_pixels(file, path)
        file.load()
    on_its_side = file.getexif().get(ORIENTATION_TAG) in ORIENTATIONS_ON_THEIR_SIDE
    size = (file.height, file.width) if on_its_side else file.size
    left, top, right, bottom = box = (0, 0, *size) if given is None else checked_box(given, size)
    scale = min(MAX_SIDE / max(right - left, bottom - top), 1)
    file.draft(None, (max(round(scale * file.width), 1), max(round(scale * file.height), 1)))
    _refuse_too_many_pixels(file, path)
    ImageOps.exif_transpose(file, in_place=True)
    image = _in_eight_bits(file)
    # A JPEG may have been decoded at a fraction of its size.
    decoded_box = np.multiply(box, (*image.size, *image.size)) / (*size, *size)
    image = image.resize(
        (max(round(scale * (right - left)), 1), max(round(scale * (bottom - top)), 1)),
        Image.Resampling.BILINEAR,
        tuple(decoded_box),
        reducing_gap=2,
    )
    return Photo(image.convert("RGBA"), box, size)


def _refuse_too_many_pixels(file: "Image", path: Path) -> None:
    if file.width * file.height > MAX_DECODED_PIXELS:
        raise TreadleError(
            f"{path} has over {MAX_DECODED_PIXELS // 10**6} megapixels: scale it down."
        )


def _in_eight_bits(file: "Image") -> "Image":
    """Returns the picture in an 8-bit mode that can be resized smoothly.

    Pillow itself would clip deeper greys to white.
    """
    from PIL import Image

    if file.mode.startswith("I") or file.mode == "F":
        values = np.nan_to_num(np.asarray(file, np.float32), posinf=0).clip(0)
        brightest = float(values.max())
        white = next((white for white in (1, 255, 65535) if brightest <= white), brightest)
        return Image.fromarray(np.rint(values * (255 / white)).astype(np.uint8))
    if file.has_transparency_data:
        return file if file.mode == "RGBA" else file.convert("RGBA")
    return file if file.mode in ("RGB", "L", "CMYK") else file.convert("RGB")


def checked_box(given: Sequence[object] | str, size: tuple[int, int]) -> Box:
    """Returns a box as four whole pixel positions within a photo of this size.

    What lies over the edge is cut off, since detectors' boxes often do.
    """
    edges = given.split(",") if isinstance(given, str) else given
    if not hasattr(edges, "__len__") or len(edges) != 4:
        raise TreadleError(f"a box is LEFT,TOP,RIGHT,BOTTOM in pixels, not {given!r}.")
    left, top, right, bottom = (
        min(max(round(checked_number("an edge of the box", edge, -1e9, 1e9)), 0), side)
        for edge, side in zip(edges, (*size, *size), strict=True)
    )
    if min(right - left, bottom - top) < 2:
        raise TreadleError(
            f"the box {given} holds next to nothing of a photo of {size[0]} x {size[1]}: "
            "give LEFT,TOP,RIGHT,BOTTOM in pixels."
        )
    return left, top, right, bottom
