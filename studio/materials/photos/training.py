"""Fits a ridge classifier to the frozen backbone's features of labelled photos."""

import hashlib
import time
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from scipy import optimize, special

from treadle.engine.errors import TreadleError
from treadle.engine.files.text import read_bytes
from treadle.plugins.learned.extras import require_training_extra
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.learned.onnx_runner import Network
from treadle.plugins.material_hits.photo import FORMAT_NAMES, PHOTO_LIMIT, SUFFIXES, read_photo
from treadle.plugins.material_hits.recogniser import (
    BUILT_IN,
    FEATURES,
    Values,
    feature_map,
    whole_features,
)
from treadle.studio.materials.labelled_folder import read_labelled
from treadle.studio.shared.folders import FileKind
from treadle.studio.shared.training import CHECKPOINT_EVERY_S, START_AFRESH, Interrupted, Schedule

Array = NDArray[np.float64]
Indices = NDArray[np.int64]

PHOTOS = FileKind(SUFFIXES, FORMAT_NAMES)
# The ridge penalties to try, relative to the mean squared distance of a photo from the mean photo.
RIDGES = (0.1, 0.3, 1.0, 3.0)
# A user's photo counts more than a built-in one, as it shows the very things that the model will
# meet.
OWN_PHOTO_WEIGHT = 4.0
MIN_SHARPNESS, MAX_SHARPNESS = 1.0, 15.0


@dataclass(frozen=True)
class Classifier:
    """A Classifier holds the linear map from a photo's features to a score for each material.

    `held_out` is the class that each training photo gets when it is left out of the fit.
    """

    weights: Array
    offsets: Array
    held_out: Indices


def fit_classifier(features: Values, classes: Indices, importance: Array) -> Classifier:
    """Fits a ridge classifier to the photos' features, weighting each photo by its `importance`.

    The ridge penalty and the softmax temperature are chosen by leave-one-out cross-validation.
    """
    targets = np.eye(classes.max() + 1)[classes]
    # Every material counts alike, however few photos it has.
    fractions = importance / np.bincount(classes, importance)[classes] / targets.shape[1]
    roots, centre, prior = np.sqrt(fractions)[:, None], fractions @ features, fractions @ targets
    left, singular, right = np.linalg.svd(roots * (features - centre), full_matrices=False)
    projected = left.T @ (roots * (targets - prior))

    def solution(ridge: float) -> tuple[float, Array, Array]:
        """Solves the ridge regression with this penalty, and returns the leave-one-out error, the
        weights and the leave-one-out scores.
        """
        damped = singular / (singular**2 + ridge * np.sum(singular**2) / len(classes) + 1e-12)
        weights = right.T @ (damped[:, None] * projected)
        leverage = (left**2 @ (singular * damped) + fractions)[:, None]
        errors = (targets - prior - (features - centre) @ weights) / (1 - leverage)
        return float(fractions @ np.sum(errors**2, axis=1)), weights, targets - errors

    _, weights, scores = min(map(solution, RIDGES), key=lambda each: each[0])
    sharpness = optimize.minimize_scalar(
        lambda scale: -fractions @ np.sum(targets * special.log_softmax(scale * scores, 1), axis=1),
        bounds=(MIN_SHARPNESS, MAX_SHARPNESS),
    ).x
    return Classifier(sharpness * weights, sharpness * (prior - centre @ weights), scores.argmax(1))


class FeatureReader:
    """A FeatureReader extracts a feature vector from each photo with the pretrained backbone
    network, and keeps a checkpoint so that an interrupted run can resume.

    The checkpoint holds the features of the photos read so far, keyed by each file's SHA-256 hash.
    """

    KIND = "photos in training"

    def __init__(self, backbone: Network, schedule: Schedule) -> None:
        self._backbone, self._schedule = backbone, schedule
        self._known: dict[str, Values] = {}
        self._first_with: dict[str, Path] = {}
        self._saved_s = time.monotonic()
        if schedule.checkpoint and schedule.resume:
            stored = LearnedModel.load(schedule.checkpoint, self.KIND, START_AFRESH)
            self._known = {name: stored.array(name, (FEATURES,)) for name in stored.arrays}

    def between_photos(self, fraction: float) -> None:
        """Reports progress, saves the checkpoint when due, and raises Interrupted on a stop."""
        stopped = self._schedule.stop.is_set()
        if self._schedule.checkpoint and (
            stopped or time.monotonic() - self._saved_s > CHECKPOINT_EVERY_S
        ):
            stored = LearnedModel(kind=self.KIND, labels=("features",), arrays=self._known)
            stored.save(self._schedule.checkpoint)
            self._saved_s = time.monotonic()
        if stopped:
            raise Interrupted(f"Stopped after {len(self._known)} photos. Add --resume to go on.")
        self._schedule.progress(fraction, {})

    def __call__(self, path: Path) -> list[Values]:
        """Returns the feature vector of the photo at `path`, in a list of one item.

        Raises TreadleError if the file is a copy of one that was already read.
        """
        digest = hashlib.sha256(read_bytes(path, PHOTO_LIMIT)).hexdigest()
        # A copy would give away its original when that is left out, and flatter the accuracy.
        if (first := self._first_with.setdefault(digest, path)) != path:
            raise TreadleError(f"{path} is a copy of {first}.")
        if digest not in self._known:
            image = read_photo(path).image
            self._known[digest] = whole_features(feature_map(self._backbone, image), image)
        return [self._known[digest]]


def train_photos(folder: Path, schedule: Schedule, *, fresh: bool, credit: str) -> LearnedModel:
    """Trains a photo classifier on a folder that has a subfolder of photos for each material.

    It adds to the photos that the built-in model knows, unless `fresh`.
    """
    names: list[str] = []
    features: Sequence[Values] = []
    if fresh:
        require_training_extra()
        from treadle.studio.materials.photos.backbone import CREDIT, backbone_graph

        graph, earlier_credit = backbone_graph(), CREDIT
    else:
        base = LearnedModel.load(BUILT_IN, "photos")
        graph, earlier_credit = base.graphs["backbone"], base.credit
        names = [base.labels[index] for index in base.arrays["classes"]]
        features = list(base.arrays["features"])
    inherited = len(names)

    reader = FeatureReader(Network(graph, trusted=True), schedule)
    examples = read_labelled(
        folder, PHOTOS, reader, min_materials=2 if fresh else 1, progress=reader.between_photos
    )
    for name, found in examples.items():
        names, features = [*names, *[name] * len(found)], [*features, *found]
    labels, classes = np.unique(names, return_inverse=True)
    if len(single_photo_labels := labels[np.bincount(classes) < 2]):
        raise TreadleError(
            f"in {folder}, {single_photo_labels[0]} holds one photo: a material needs two or more."
        )

    own = np.arange(len(names)) >= inherited
    table = np.array(features, np.float32)
    fit = fit_classifier(table, classes, np.where(own, OWN_PHOTO_WEIGHT, 1.0))
    if schedule.checkpoint:
        schedule.checkpoint.unlink(missing_ok=True)
    return LearnedModel(
        kind="photos",
        labels=tuple(map(str, labels)),
        credit=f"{credit} {earlier_credit}".strip(),
        settings={
            "photos": int(own.sum()),
            "held_out_accuracy": round(float(np.mean((fit.held_out == classes)[own])), 3),
        },
        graphs={"backbone": graph},
        arrays={
            "weights": fit.weights.astype(np.float32),
            "offsets": fit.offsets.astype(np.float32),
            "features": table.astype(np.float16),
            "classes": classes.astype(np.int32),
        },
    )
