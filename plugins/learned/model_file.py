"""Reads and writes the file of a trained model.

The file is data alone: loading runs no code and opens no other file.
"""

import functools
import json
import os
import zipfile
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.files.atomic_write import writing
from treadle.engine.files.binary import member_bytes
from treadle.engine.files.limits import MB, SizeLimit
from treadle.engine.files.versioned_zip import check_version, finish_zip, reading_zip
from treadle.plugins.learned.onnx_runner import Network

FORMAT_VERSION = 1
INDEX_NAME = "model.json"
LIMIT = SizeLimit("a model", 512 * MB)
ARRAY_TYPES = ("<f2", "<f4", "<f8", "<i2", "<i4", "<i8", "|i1", "|u1", "|b1")


@dataclass(frozen=True, kw_only=True, eq=False)
class LearnedModel:
    """Holds a trained model: its ONNX graphs, arrays, labels and settings.

    `kind` says what the model is for: "steps" for the step classifier, or else the subcommand of
    `treadle material train` that made it. `settings` must be JSON-serialisable.
    """

    kind: str
    labels: tuple[str, ...]
    credit: str = ""
    settings: Mapping[str, Any] = field(default_factory=dict)
    graphs: Mapping[str, bytes] = field(default_factory=dict, repr=False)
    arrays: Mapping[str, NDArray[Any]] = field(default_factory=dict, repr=False)
    # The name by which messages refer to the model.
    source: str = "the model"
    # A built-in model's graphs are trusted, which saves the half second that `onnx` takes to
    # import.
    is_built_in: bool = False

    def index_of(self, label: str) -> int:
        """Returns the index of a label, or raises an error that lists the known ones."""
        if label not in self.labels:
            raise unknown_name("material", label, self.labels)
        return self.labels.index(label)

    def network(self, name: str) -> Network:
        """Loads the graph of this name, ready to run."""
        if name not in self.graphs:
            raise self.damaged(f"it lacks the network {name!r}")
        return Network(self.graphs[name], self.source, trusted=self.is_built_in)

    def array(self, name: str, shape: tuple[int, ...]) -> NDArray[Any]:
        """Returns the array of this name, after checking that it is finite and of this shape."""
        found = self.arrays.get(name)
        if found is None or found.shape != shape or not np.isfinite(found).all():
            raise self.damaged(f"its array {name!r} is missing or wrong")
        return found

    def damaged(self, cause: str) -> TreadleError:
        """Returns the error to raise when the model is damaged in this way."""
        return TreadleError(f"{self.source} is damaged: {cause}. Copy or train it again.")

    def save(self, path: str | os.PathLike[str]) -> None:
        """Writes the model to a zip file, atomically."""
        index = {
            "version": FORMAT_VERSION,
            "kind": self.kind,
            "labels": self.labels,
            "credit": self.credit,
            "settings": dict(self.settings),
            "graphs": list(self.graphs),
            "arrays": {name: [it.dtype.str, it.shape] for name, it in self.arrays.items()},
        }
        text = json.dumps(index, indent=1)
        members = {
            INDEX_NAME: text.encode(),
            **{f"{name}.onnx": content for name, content in self.graphs.items()},
            **{f"{name}.array": array.tobytes() for name, array in self.arrays.items()},
        }
        with writing(Path(path)) as scratch, scratch.open("wb") as file:
            with zipfile.ZipFile(file, "w") as archive:
                # Weights hardly compress. A bare ZipInfo has a fixed date, so the bytes repeat.
                for name, content in members.items():
                    archive.writestr(zipfile.ZipInfo(name), content)
            finish_zip(file, LIMIT, text)

    @classmethod
    def load(cls, path: str | os.PathLike[str], kind: str, remedy: str = "") -> "LearnedModel":
        """Reads a model file, which must be of this `kind`. `remedy` ends any error message."""
        remedy = remedy or f"Make one with `treadle material train {kind} FOLDER -o MODEL`."
        if not os.path.lexists(path):
            raise TreadleError(f"there is no model file {path}. {remedy}")
        with reading_zip(Path(path), LIMIT, INDEX_NAME, remedy) as archive:
            model = cls._unpacked(archive, os.fspath(path))
        if model.kind != kind:
            raise TreadleError(f"{path} is a model of {model.kind}, not of {kind}. {remedy}")
        return model

    @classmethod
    def given_or_built_in(
        cls, given: str | os.PathLike[str] | None, built_in: Path, kind: str
    ) -> "LearnedModel":
        """Loads the user's model file if one is given, and otherwise the built-in one."""
        if given is not None:
            return cls.load(given, kind)
        return replace(cls.load(built_in, kind, "Install Treadle again."), is_built_in=True)

    @classmethod
    def _unpacked(cls, archive: zipfile.ZipFile, source: str) -> "LearnedModel":
        """Reads a model from its open zip file, and checks the index."""
        read = functools.partial(member_bytes, archive)
        index = json.loads(read(INDEX_NAME))
        check_version(Path(source), LIMIT, index["version"], FORMAT_VERSION)
        labels, layouts = index["labels"], index["arrays"]
        if (
            not isinstance(labels, list)
            or not all(isinstance(label, str) for label in labels)
            or not 0 < len(set(labels)) == len(labels)
            or not all(dtype in ARRAY_TYPES for dtype, _ in layouts.values())
        ):
            raise ValueError(source)
        return cls(
            kind=str(index["kind"]),
            labels=tuple(labels),
            credit=str(index["credit"]),
            settings=dict(index["settings"]),
            graphs={name: read(f"{name}.onnx") for name in dict.fromkeys(index["graphs"])},
            arrays={
                name: np.frombuffer(read(f"{name}.array"), dtype).reshape(shape)
                for name, (dtype, shape) in layouts.items()
            },
            source=source,
        )
