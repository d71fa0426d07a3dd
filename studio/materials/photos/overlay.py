"""Draws a photo with its parts tinted and labelled by material."""

from pathlib import Path

import numpy as np
from PIL import Image, ImageDraw, ImageFont
from scipy import ndimage

from treadle.engine.errors import unknown_name
from treadle.engine.files.atomic_write import writing
from treadle.plugins.material_hits.photo import MAX_SIDE, Photo
from treadle.plugins.material_hits.recogniser import GREY, Guess

SUFFIXES = (".png", ".jpg", ".jpeg", ".webp")
# Okabe and Ito's palette, whose colours the colour-blind can tell apart.
COLOURS = ("#e69f00", "#56b4e9", "#009e73", "#f0e442", "#cc79a7", "#0072b2", "#d55e00", "#ffffff")
TINT = 90
TEXT_PIXELS = 20


def write_overlay(photo: Photo, guess: Guess, path: Path) -> None:
    """Saves the photo to `path`, with each part of `guess` tinted and labelled by material."""
    if path.suffix.lower() not in SUFFIXES:
        raise unknown_name("picture extension", path.suffix, SUFFIXES, str(path))
    scale = MAX_SIDE / max(photo.image.size)
    width, height = (max(round(scale * side), 1) for side in photo.image.size)
    picture = Image.new("RGBA", (width, height), GREY)
    picture.alpha_composite(photo.image.resize(picture.size))
    captions = []
    for number, (part, colour) in enumerate(zip(guess.parts, COLOURS, strict=False)):
        coarse = Image.fromarray((guess.part_map == number).astype(np.float32))
        inside = np.asarray(coarse.resize(picture.size, Image.Resampling.BILINEAR)) > 0.5
        depth = np.asarray(ndimage.distance_transform_edt(np.pad(inside, 1)))[1:-1, 1:-1]
        opacity = np.select([depth > 2, inside], [TINT, 255]).astype(np.uint8)
        picture.paste(colour, mask=Image.fromarray(opacity))
        text = f"{number + 1}: {part.material} {part.probabilities[part.material]:.0%}"
        captions.append((divmod(int(depth.argmax()), width), text, colour))
    pen, font = ImageDraw.Draw(picture), ImageFont.load_default(TEXT_PIXELS)
    for (y, x), text, colour in captions:
        reach = pen.textlength(text, font) / 2 + 4
        place = min(max(x, reach), width - reach), min(max(y, TEXT_PIXELS), height - TEXT_PIXELS)
        pen.text(place, text, colour, font, "mm", stroke_width=3, stroke_fill="black")
    with writing(path) as scratch:
        picture.convert("RGB").save(scratch)
