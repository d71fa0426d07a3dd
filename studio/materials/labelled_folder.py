"""Reads a folder that has a subfolder of examples for each material."""

import logging
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import TypeVar

from treadle.engine.errors import TreadleError
from treadle.studio.shared.folders import FileKind, files_below, label_of, visible_entries

log = logging.getLogger("treadle")

Example = TypeVar("Example")


def labelled_files(folder: Path, kind: FileKind) -> dict[str, list[Path]]:
    """Returns, by material, the files of this kind at any depth in the material's subfolder.

    Everything that is left out is named in a warning.
    """
    if not folder.is_dir():
        raise TreadleError(f"{folder} is not a folder. Give one with a subfolder per material.")
    found: dict[str, list[Path]] = {}
    notes: list[str] = []
    seen = {folder.resolve()}
    for entry in visible_entries(folder, notes):
        if entry.is_dir():
            # Or `Wood` would be a rival of the built-in `wood`.
            material = label_of(entry).lower()
            found.setdefault(material, []).extend(files_below(entry, kind, notes, seen))
        else:
            notes.append(f"Left out: {entry} is not in a material's subfolder.")
    for note in notes:
        log.warning("%s", note)
    return dict(sorted(found.items()))


def read_labelled(
    folder: Path,
    kind: FileKind,
    read: Callable[[Path], Sequence[Example]],
    *,
    min_materials: int = 2,
    progress: Callable[[float], None] = lambda fraction: None,
) -> dict[str, list[Example]]:
    """Returns each material's examples, which `read` makes from the files in its subfolder.

    A file that `read` refuses is named in a warning and left out.
    """
    files = labelled_files(folder, kind)
    if len(files) < min_materials:
        raise TreadleError(
            f"{folder} needs a subfolder for each material, such as {folder / 'wood'}, and at "
            f"least {min_materials} of them. It has {len(files)}."
        )
    examples: dict[str, list[Example]] = {material: [] for material in files}
    done, total = 0, sum(map(len, files.values()))
    for material, paths in files.items():
        for path in paths:
            progress(done / total)
            done += 1
            try:
                examples[material] += read(path)
            except TreadleError as error:
                log.warning("Left out: %s", error)
        if not examples[material]:
            raise TreadleError(
                f"in {folder}, {material} holds nothing to learn from: fill or remove it."
            )
    counts = ", ".join(f"{len(found)} of {material}" for material, found in examples.items())
    log.warning("Examples found: %s.", counts)
    return examples
