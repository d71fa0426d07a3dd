"""Splits an object into parts by colour: SLIC superpixels, then k-means in HSV."""

from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from treadle.plugins.learned.extras import from_extra

if TYPE_CHECKING:
    from PIL.Image import Image

PartMap = NDArray[np.int8]

NO_PART = -1
DEFAULT_PARTS, MAX_PARTS = 3, 8
MAX_SIDE = 160
SUPERPIXELS = 160
# Shade changes the value of a surface far more than its hue.
VALUE_WEIGHT = 0.5
# Parts whose colours are closer than this in the HSV cone are one.
MIN_CONTRAST = 0.06


def split_into_parts(image: "Image", max_parts: int) -> PartMap:
    """Segments a downscaled copy of the image by colour, and returns each pixel's part number.

    Part 0 is the largest, and a transparent pixel is NO_PART.
    """
    from scipy.cluster import vq
    from scipy.spatial.distance import pdist

    small = image.copy()
    small.thumbnail((MAX_SIDE, MAX_SIDE))
    pixels = np.asarray(small, np.float32) / 255
    colours, opaque = pixels[..., :3], pixels[..., 3] >= pixels[..., 3].max() / 2
    superpixels = from_extra("skimage.segmentation").slic(
        colours, SUPERPIXELS, compactness=15, max_num_iter=5, sigma=0.7
    )
    _, members, areas = np.unique(superpixels[opaque], return_inverse=True, return_counts=True)
    means = np.stack([np.bincount(members, channel) / areas for channel in colours[opaque].T], 1)
    hue, saturation, value = from_extra("skimage.color").rgb2hsv(means).T
    # Hue is an angle, and means nothing in greys.
    chroma = saturation * np.sqrt(value) * np.exp(2j * np.pi * hue)
    points = np.stack([chroma.real, chroma.imag, VALUE_WEIGHT * value], 1)
    for count in range(min(max_parts, len(points)), 0, -1):
        centres, _ = vq.kmeans(points, count, iter=6, seed=0)
        if pdist(centres).min(initial=np.inf) >= MIN_CONTRAST:
            break
    clusters = vq.vq(points, centres)[0][members]
    ranks = np.argsort(np.argsort(-np.bincount(clusters), kind="stable"))
    parts = np.full(opaque.shape, NO_PART, np.int8)
    parts[opaque] = ranks[clusters]
    return parts
