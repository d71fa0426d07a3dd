"""Names the material of an object in a photo, and of each of its parts."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import checked_integer
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.learned.onnx_runner import Network
from treadle.plugins.material_hits.photo import Box, Photo
from treadle.plugins.material_hits.segmentation import (
    DEFAULT_PARTS,
    MAX_PARTS,
    PartMap,
    split_into_parts,
)

if TYPE_CHECKING:
    from PIL.Image import Image

Values = NDArray[np.float32]

BUILT_IN = Path(__file__).parent / "models" / "photos.model"
FEATURES = 1280
# The backbone gives features for each square cell, and sees a photo as about this many.
CELL_PIXELS, CELLS = 32, 88
GREY = (128, 128, 128, 255)


@dataclass(frozen=True)
class Part:
    """Describes a region of a photo: its box, its area, and how likely each material is."""

    # The likeliest comes first.
    probabilities: dict[str, float]
    # The fraction of the object's area. The name is a key of the JSON report.
    share: float
    box: Box

    @property
    def material(self) -> str:
        """Gives the likeliest material."""
        return next(iter(self.probabilities))


@dataclass(frozen=True, eq=False)
class Guess:
    """Holds the materials recognised in a photo, for the whole object and for each part.

    `part_map` is a label image over the bounding box of `whole`, in which each pixel is an index
    into `parts`.
    """

    whole: Part
    parts: list[Part]
    part_map: PartMap = field(repr=False)


def feature_map(backbone: Network, image: "Image") -> Values:
    """Runs the backbone network on an image, and returns its feature map, of shape
    (features, rows, columns).
    """
    from PIL import Image

    aspect = np.clip(image.width / image.height, 1 / 4, 4)
    columns, rows = (round(np.sqrt(CELLS * ratio)) for ratio in (aspect, 1 / aspect))
    shown = Image.alpha_composite(Image.new("RGBA", image.size, GREY), image).convert("RGB")
    shown = shown.resize((CELL_PIXELS * columns, CELL_PIXELS * rows), Image.Resampling.BICUBIC)
    pixels = np.asarray(shown, np.float32).transpose(2, 0, 1)[None] / np.float32(255)
    features: Values = backbone(pixels=pixels)[0]
    if features.shape != (1, FEATURES, rows, columns) or not np.isfinite(features).all():
        raise backbone.unusable("it gives no features of a photo")
    return features.clip(0).reshape(FEATURES, rows, columns)


def pooled(features: Values, mask: NDArray[np.generic]) -> Values:
    """Average-pools a feature map over the region `mask`, and returns the square root of each mean.

    The mask may have any resolution. The square root keeps a few strong features from dominating.
    """
    from PIL import Image

    _, rows, columns = features.shape
    picture = Image.fromarray(mask.astype(np.float32))
    cover = np.asarray(picture.resize((columns, rows), Image.Resampling.BOX))
    weights = cover**2  # a cell on an edge also sees the neighbouring part
    return np.asarray(np.sqrt(np.tensordot(features, weights / np.sum(weights))), np.float32)


def whole_features(features: Values, image: "Image") -> Values:
    """Returns the features pooled over all of the image that is not transparent."""
    return pooled(features, np.asarray(image.getchannel("A")))


class Recogniser:
    """Recognises materials in photos with a trained model, by default the built-in one."""

    def __init__(self, model: str | os.PathLike[str] | None = None) -> None:
        self._model = LearnedModel.given_or_built_in(model, BUILT_IN, "photos")
        self.materials = self._model.labels
        self._weights = self._model.array("weights", (FEATURES, len(self.materials)))
        self._offsets = self._model.array("offsets", (len(self.materials),))
        self._backbone = self._model.network("backbone")

    def guess(self, photo: Photo, max_parts: int = DEFAULT_PARTS) -> Guess:
        """Segments the object in a photo, and classifies the material of the whole and of each
        part.
        """
        max_parts = checked_integer("the number of parts", max_parts, 1, MAX_PARTS)
        features = feature_map(self._backbone, photo.image)
        part_map = split_into_parts(photo.image, max_parts)
        parts = [
            Part(
                self._probabilities(pooled(features, mask)),
                float(mask.sum() / np.sum(part_map >= 0)),
                box_around(mask, photo.box),
            )
            for mask in (part_map == number for number in range(part_map.max() + 1))
        ]
        whole = Part(self._probabilities(whole_features(features, photo.image)), 1.0, photo.box)
        return Guess(whole, parts, part_map)

    def _probabilities(self, features: Values) -> dict[str, float]:
        """Returns each material's probability for pooled features, the likeliest first."""
        scores = features.astype(float) @ self._weights + self._offsets
        odds = np.exp(scores - scores.max())
        return {self.materials[at]: float(odds[at] / odds.sum()) for at in np.argsort(-odds)}


def box_around(mask: NDArray[np.bool_], covered: Box) -> Box:
    """Returns the bounding box of a mask's set pixels, in the photo's pixel coordinates.

    `covered` is the rectangle of the photo that the whole mask spans.
    """
    left, top, right, bottom = covered
    rows, columns = np.nonzero(mask)
    down, across = (bottom - top) / mask.shape[0], (right - left) / mask.shape[1]
    return (
        left + int(across * columns.min()),
        top + int(down * rows.min()),
        left + round(across * int(columns.max() + 1)),
        top + round(down * int(rows.max() + 1)),
    )
