"""Imports run one way, inside functions too."""

import ast
from pathlib import Path

ROOT = Path(__file__).parent.parent.parent
LAYERS = ["_native", "engine", "plugins", "studio", "patches", "app"]


def layers_imported(source):
    for node in ast.walk(ast.parse(source)):
        if isinstance(node, ast.Import | ast.ImportFrom):
            start = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            for name in node.names:
                package, inner, *_ = f"{start}{name.name}.".split(".")
                if package == "treadle":
                    yield inner if inner in LAYERS else "app"


def test_every_form_of_import_is_seen():
    source = "import treadle\ndef f():\n from treadle import studio\n import treadle.plugins.gain"
    assert list(layers_imported(source)) == ["app", "studio", "plugins"]


def test_no_folder_imports_from_one_above_it():
    paths = [(layer, path) for layer in LAYERS[1:] for path in (ROOT / layer).rglob("*.py")]
    assert len(paths) > 100
    upward = [
        f"{path.relative_to(ROOT)} imports {imported}"
        for layer, path in paths
        for imported in layers_imported(path.read_text("utf-8"))
        if LAYERS.index(imported) > LAYERS.index(layer)
    ]
    assert upward == []
