"""Measures how accurately materials are classified in photos that were held out of training."""

import dataclasses
import tempfile
from pathlib import Path

import numpy as np
from PIL import Image

from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.material_hits.photo import read_photo
from treadle.plugins.material_hits.recogniser import BUILT_IN, Recogniser
from treadle.studio.materials.photos.training import fit_classifier

PAIRS = 90


def report_photos(folder: Path) -> None:
    """Prints the accuracy on the photos in `folder`, for several ways of holding them out."""
    paths = sorted(folder.glob("*/*.jpg"))
    shipped = LearnedModel.load(BUILT_IN, "photos")
    # The model keeps the features of these very photos, in this order.
    features, classes = shipped.arrays["features"].astype(np.float32), shipped.arrays["classes"]
    assert [shipped.labels[at] for at in classes] == [path.parent.name for path in paths]
    close_up = np.array(["moderate" in path.name for path in paths])
    held_out = np.arange(len(paths)) % 4 == 0

    def show(name: str, right: list[bool]) -> None:
        print(f"  {name:58}{np.mean(right):6.1%} of {len(right)}")

    print("Photos named rightly")
    fit = fit_classifier(features, classes, np.ones(len(paths)))
    show("each left out in turn", list(fit.held_out == classes))
    for number, label in enumerate(shipped.labels):
        show(f"  {label}", list(fit.held_out[classes == number] == number))
    for name, test in [
        ("close-ups, having learned only whole objects", close_up),
        ("whole objects, having learned only close-ups", ~close_up),
    ]:
        fit = fit_classifier(features[~test], classes[~test], np.ones(np.sum(~test)))
        show(name, list((features @ fit.weights + fit.offsets).argmax(1)[test] == classes[test]))

    fit = fit_classifier(features[~held_out], classes[~held_out], np.ones(np.sum(~held_out)))
    with tempfile.TemporaryDirectory() as scratch:
        model = Path(scratch, "photos.model")
        arrays = {"weights": fit.weights, "offsets": fit.offsets}
        dataclasses.replace(shipped, arrays=arrays).save(model)
        recogniser, unseen = Recogniser(model), paths[::4]
        guesses = [(path.parent.name, recogniser.guess(read_photo(path))) for path in unseen]
        show("every fourth, held out", [it.whole.material == name for name, it in guesses])
        show("  their parts", [p.material == name for name, it in guesses for p in it.parts])
        confidence = np.mean([max(it.whole.probabilities.values()) for _, it in guesses])
        print(f"  {'  mean probability given to the answer':58}{confidence:6.1%}")
        report_pairs(recogniser, unseen, Path(scratch, "pair.png"))


def report_pairs(recogniser: Recogniser, paths: list[Path], scratch: Path) -> None:
    """Prints the fraction of the area that is classified correctly in pictures of two materials,
    when they are segmented and when they are classified whole.

    Each picture is the middle halves of two photos, side by side.
    """
    random, by_parts, as_whole = np.random.default_rng(0), [], []
    while len(by_parts) < PAIRS:
        pair = [paths[at] for at in random.choice(len(paths), 2)]
        if pair[0].parent == pair[1].parent:
            continue
        halves = [np.asarray(Image.open(path).convert("RGB"))[:, 64:192] for path in pair]
        Image.fromarray(np.hstack(halves)).save(scratch)
        guess = recogniser.guess(read_photo(scratch))
        named = np.array([part.material for part in guess.parts])[guess.part_map]
        truth = np.repeat([path.parent.name for path in pair], named.shape[1] // 2)
        by_parts.append(np.mean(named == truth))
        as_whole.append(np.mean(truth == guess.whole.material))
    print(f"Area named rightly in {PAIRS} pairs of held-out photos, side by side")
    print(f"  by parts {np.mean(by_parts):.1%}; as one object {np.mean(as_whole):.1%}")
