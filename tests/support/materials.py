"""Makes up photos of materials, and runs the `material` commands in this process."""

import json

import numpy as np
from PIL import Image

from treadle.cli import app

RED, BLUE, GREEN = (200, 30, 30), (30, 60, 200), (40, 170, 60)


def stripes(seed=0, size=(160, 120)):
    """Returns a picture of vertical stripes, in a random width and colour."""
    random = np.random.default_rng(seed)
    across = np.arange(size[0]) / random.uniform(1.5, 3) + np.zeros((size[1], 1))
    shade = 0.6 + 0.4 * np.sin(across)
    return Image.fromarray((shade[..., None] * random.uniform(120, 255, 3)).astype(np.uint8))


def grain(seed=0, size=(160, 120)):
    """Returns a picture of fine noise, in a random colour."""
    random = np.random.default_rng(seed)
    shade = random.uniform(0.2, 1, (*size[::-1], 1))
    return Image.fromarray((shade * random.uniform(120, 255, 3)).astype(np.uint8))


def flag():
    """Returns a picture of 200 by 100 that is, from the left, 50% red, 30% blue and 20% green."""
    image = Image.new("RGB", (200, 100), RED)
    image.paste(BLUE, (100, 0, 160, 100))
    image.paste(GREEN, (160, 0, 200, 100))
    return image


def material(*arguments):
    """Runs `treadle material` with these arguments."""
    return app(["material", *map(str, arguments)], standalone_mode=False)


def material_report(capsys, *arguments):
    """Runs `treadle material` with `--json`, and returns its report."""
    capsys.readouterr()
    material(*arguments, "--json")
    return json.loads(capsys.readouterr().out)
