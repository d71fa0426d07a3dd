"""Tests that imports run one way between the layers, and that examples use only public names."""

import re
from pathlib import Path

import pytest

import treadle
from tests.support import public_api
from tests.support.paths import ROOT
from tests.support.source_tree import imported_names
from treadle.patches import built_in_names

LAYERS = ["_native", "engine", "plugins", "studio", "patches", "app"]
NO_EXAMPLES = {"everything", "lv2"}


def treadle_imports(source, package=None):
    """Returns the full names that Python source imports from Treadle."""
    return [name for name in imported_names(source, package) if name.split(".")[0] == "treadle"]


def layer_of(name):
    """Returns the layer that defines a full name, even one that `treadle` only re-exports."""
    inner = f"{name}.".split(".")[1]
    inner = treadle._MODULE_OF.get(inner, inner).split(".")[0]
    return inner if inner in LAYERS else "app"


def upward_imports(path, source):
    """Returns a line for each import in `source` from a layer above that of its file.

    `path` is from the top of the repository.
    """
    own = LAYERS.index(path.parts[0])
    names = treadle_imports(source, ".".join(["treadle", *path.parent.parts]))
    return [f"{path} imports {name}" for name in names if LAYERS.index(layer_of(name)) > own]


@pytest.mark.parametrize(
    "planted",
    [
        "import treadle",
        "import os, treadle.patches.walk as walk",
        "from treadle import Engine",
        "from treadle.rendering import render",
        "def late():\n    from treadle import studio",
        "from ...studio.corpus import cut",
        "from ... import cli",
    ],
)
def test_a_wrong_import_is_seen_in_every_form(planted):
    allowed = "from treadle import Patch\nfrom . import mix\nimport treadle.engine.graph.node\n"
    assert len(upward_imports(Path("plugins/basic/gain.py"), allowed + planted)) == 1


def test_no_folder_imports_from_one_above_it():
    paths = [path for layer in LAYERS[1:-1] for path in (ROOT / layer).rglob("*.py")]
    assert len(paths) > 100
    found = [upward_imports(path.relative_to(ROOT), path.read_text("utf-8")) for path in paths]
    assert [line for lines in found for line in lines] == []


def test_what_users_copy_imports_only_public_names():
    public = {f"{module}.{name}" for module, names in public_api.importable() for name in names}
    public |= {"treadle", *(f"treadle.patches.{name}" for name in built_in_names())}
    files = [ROOT / "patches" / f"{name}.py" for name in set(built_in_names()) - NO_EXAMPLES]
    sources = [(path, path.read_text("utf-8")) for path in (*files, *ROOT.glob("examples/*.py"))]
    for page in (ROOT / "README.md", *ROOT.glob("docs/**/*.md")):
        blocks = re.findall(r"```python\n(.*?)```", page.read_text("utf-8"), re.S)
        sources += [(page, code) for code in blocks]
    used = {(path.name, name) for path, source in sources for name in treadle_imports(source)}
    assert len(used) > 100
    assert sorted((place, name) for place, name in used if name not in public) == []
