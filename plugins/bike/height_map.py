"""Reads a displacement map into 16-bit heights."""

import warnings
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError
from treadle.engine.files.binary import check_regular_file
from treadle.engine.files.limits import GB, SizeLimit

if TYPE_CHECKING:
    from PIL.ImageFile import ImageFile

Heights = NDArray[np.uint16]

FORMATS = ("PNG", "JPEG", "TIFF")
LIMIT = SizeLimit("a height map", GB, "scale it down")
MAX_SIDE = 8192
WHITE = 65535
TIFF_PHOTOMETRIC, WHITE_IS_ZERO = 262, 0
# These are the weights that Pillow gives red, green and blue in 8 bits.
LUMA = np.array([0.299, 0.587, 0.114], np.float32)


def read_height_map(path: Path) -> Heights:
    """Reads a PNG, JPEG or TIFF picture as heights, in rows from the top.

    Black is 0 and white 65535, whatever the file's depth.
    """
    from PIL import Image, UnidentifiedImageError

    check_regular_file(path, LIMIT)
    too_large = TreadleError(
        f"the height map {path} has over {MAX_SIDE} x {MAX_SIDE} pixels: scale it down."
    )
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about its size and its metadata
            with Image.open(path, formats=FORMATS) as image:
                if image.width * image.height > MAX_SIDE**2:
                    raise too_large
                return np.ascontiguousarray(heights_of(image, path))
    except Image.DecompressionBombError:
        raise too_large from None
    except UnidentifiedImageError:
        raise TreadleError(
            f"the height map {path} is not a PNG, JPEG or TIFF picture that can be read: "
            "save it as a grey PNG."
        ) from None
    except (OSError, ValueError, SyntaxError) as error:
        cause = getattr(error, "strerror", None) or f"it is damaged ({error}). Export it again"
        raise TreadleError(f"cannot read the height map {path}: {cause}.") from None


def heights_of(image: "ImageFile", path: Path) -> Heights:
    """Converts an open picture of any mode and depth to 16-bit heights."""
    if image.mode.startswith("I") or image.mode == "F":
        white = 1 if image.mode == "F" else WHITE
        values = np.asarray(image)
        if not (values.min() >= 0 and values.max() <= white):
            raise TreadleError(
                f"the height map {path} holds values from {values.min():g} to {values.max():g}: "
                f"scale them to lie from 0 to {white}."
            )
        heights: Heights = (np.rint(values * WHITE) if white == 1 else values).astype(np.uint16)
        inverted = getattr(image, "tag_v2", {}).get(TIFF_PHOTOMETRIC) == WHITE_IS_ZERO
        return ~heights if inverted else heights
    if ";16" in raw_mode(image.tile[0][3]):
        return deep_colour_heights(image, path)
    return np.asarray(image.convert("L")).astype(np.uint16) * np.uint16(WHITE // 255)


def raw_mode(decoder_arguments: object) -> str:
    """Returns the file's pixel layout, such as RGB;16B, from a Pillow tile's arguments."""
    return str(decoder_arguments[0] if isinstance(decoder_arguments, tuple) else decoder_arguments)


def deep_colour_heights(image: "ImageFile", path: Path) -> Heights:
    """Returns the heights of a picture with 16 bits in each of several channels.

    Pillow keeps only the high byte of 16-bit colour. Told the other byte order, it keeps the low
    one, so the file is decoded twice.
    """
    layout = raw_mode(image.tile[0][3])
    if layout == "LA;16B":
        grey_and_alpha = decoded_as("RGBA", path)
        return grey_and_alpha.view(">u2")[..., 0].astype(np.uint16)
    big_endian = layout.endswith("B") or (layout.endswith("N") and not np.little_endian)
    swapped = layout.partition(";")[0] + (";16L" if big_endian else ";16B")
    colours = np.asarray(image)[..., :3].astype(np.uint16) << 8 | decoded_as(swapped, path)[..., :3]
    return np.array([np.rint(row @ LUMA).astype(np.uint16) for row in colours])


def decoded_as(layout: str, path: Path) -> NDArray[np.uint8]:
    """Decodes a picture as if its pixels had this layout, and returns their bytes."""
    from PIL import Image

    with Image.open(path, formats=FORMATS) as image:
        image.tile = [
            tile._replace(args=(layout, *tile.args[1:]) if isinstance(tile.args, tuple) else layout)
            for tile in image.tile
        ]
        return np.asarray(image)
