"""Tests that folders stay small, that there is no circular import, and that tests and benchmarks
share only `benchmarks.shared`.

Each check also runs on a source tree with a deliberate fault.
"""

import pytest

from tests.support.source_tree import (
    c_graph,
    find_circle,
    imports_of,
    js_graph,
    names_in_strings,
    python_graph,
    read_tree,
    source_folder_sizes,
)

MAX_FILES_PER_FOLDER = 20
THIS_FILE = "tests/app/test_layout.py"


def crowded_folders(tree):
    """Returns the sizes of the source folders that hold too many files."""
    sizes = source_folder_sizes(tree)
    return {folder: size for folder, size in sizes.items() if size > MAX_FILES_PER_FOLDER}


def test_no_source_folder_holds_over_20_files():
    expected = {"app/panel/static", "benchmarks/speed", "engine", "native/dsp", "tests/support"}
    assert set(source_folder_sizes(read_tree())) > expected
    assert crowded_folders(read_tree()) == {}


@pytest.mark.parametrize("source", ["a.py", "a.c", "a.h", "a.js"])
def test_a_crowded_folder_is_seen(source):
    data = {f"tests/heap/{number}.toml": "" for number in range(MAX_FILES_PER_FOLDER + 1)}
    assert crowded_folders(data) == {}, "data alone is no source folder"
    data.popitem()
    full = data | {f"tests/heap/{source}": ""}
    assert crowded_folders(full) == {"tests/heap": 21}
    del full["tests/heap/0.toml"]
    assert crowded_folders(full) == {}


@pytest.mark.parametrize(
    ("graph_of", "min_imports"), [(python_graph, 3000), (c_graph, 200), (js_graph, 80)]
)
def test_there_is_no_import_circle(graph_of, min_imports):
    graph = graph_of(read_tree())
    assert sum(map(len, graph.values())) > min_imports
    assert " imports ".join(find_circle(graph)) == ""


@pytest.mark.parametrize(
    "planted",
    [
        "import treadle.engine.x.a",
        "from treadle.engine.x.a import thing",
        "from treadle.engine.x import a",
        "from .a import *",
        "from . import a",
        "def late():\n    from treadle.engine.x.a import thing",
        "if TYPE_CHECKING:\n    from treadle.engine.x.a import Thing",
        "from treadle.engine.x import exported",
        "from treadle.engine.y.harmless import thing",
    ],
)
def test_a_python_circle_is_seen_in_every_form(planted):
    tree = {
        "engine/x/__init__.py": "from .a import exported",
        "engine/x/a.py": "from treadle.engine.x import b",
        "engine/x/b.py": "import treadle.engine.x.c",
        "engine/x/c.py": "import os",
        "engine/y/__init__.py": "import treadle.engine.x.a",
        "engine/y/harmless.py": "",
    }
    assert find_circle(python_graph(tree)) == []
    assert "treadle.engine.x.c" in find_circle(python_graph(tree | {"engine/x/c.py": planted}))


@pytest.mark.parametrize("name", ["dsp/a.h", "../dsp/a.h", "public.h"])
def test_a_circle_of_c_headers_is_seen(name):
    tree = {
        "native/include/public.h": '#include "dsp/a.h"',
        "native/dsp/a.h": '#include "b.h"',
        "native/dsp/b.h": '#include "engine/c.h"',
        "native/engine/c.h": "#include <math.h>",
    }
    assert find_circle(c_graph(tree)) == []
    planted = {"native/engine/c.h": f'#if A\n#  include "{name}"\n#endif'}
    assert "native/engine/c.h" in find_circle(c_graph(tree | planted))


@pytest.mark.parametrize(
    "planted",
    [
        'import { a } from "../a.js";',
        'import {\n  a,\n} from "../a.js";',
        "import '../a.js';",
        'export * from "../a.js";',
        'const late = () => import("../a.js");',
    ],
)
def test_a_javascript_circle_is_seen_in_every_form(planted):
    tree = {"app/a.js": 'import { b } from "./views/b.js";', "app/views/b.js": ""}
    assert find_circle(js_graph(tree)) == []
    assert "app/a.js" in find_circle(js_graph(tree | {"app/views/b.js": planted}))


def may_import(path, name):
    """Tells whether the file at `path` may import `name`, under the rules that restrict imports
    from `tests` and `benchmarks`."""
    top, inner, *_ = f"{name}.".split(".")
    if top == "tests":
        return path.startswith("tests/")
    if top != "benchmarks":
        return True
    if inner == "shared":
        return path.startswith(("benchmarks/", "tests/"))
    is_benchmark = path.startswith("benchmarks/") and not path.startswith("benchmarks/shared/")
    return is_benchmark or path.startswith("tests/benchmarks/")


def crossings(tree):
    """Returns a line for each import that `may_import` forbids, in code or in a string."""
    return [
        f"{path} imports {name}"
        for path, source in tree.items()
        if path.endswith(".py")
        for name in (*imports_of(path, source), *names_in_strings(source))
        if not may_import(path, name)
    ]


def test_tests_and_benchmarks_share_only_benchmarks_shared():
    assert crossings(read_tree() | {THIS_FILE: ""}) == []  # its strings hold the planted faults


@pytest.mark.parametrize(
    ("path", "planted"),
    [
        ("benchmarks/speed/a.py", "from tests.support.paths import ROOT"),
        ("benchmarks/speed/a.py", "def late():\n    import tests"),
        ("benchmarks/speed/a.py", "run([python, '-m', 'tests.support.oversized'])"),
        ("benchmarks/shared/a.py", "from tests.support import paths"),
        ("benchmarks/shared/a.py", "from benchmarks.speed import peers"),
        ("benchmarks/shared/live/a.py", "from ...speed import peers"),
        ("tests/app/test_a.py", "from benchmarks import speed"),
        ("tests/app/test_a.py", "run(f'from benchmarks.speed.chain import *; go({count})')"),
        ("tests/app/test_a.py", "run('from benchmarks import shared, speed')"),
        ("tests/support/a.py", "import_module('benchmarks.quality.grains')"),
        ("engine/a.py", "from benchmarks.shared import timing"),
    ],
)
def test_a_crossing_is_seen_in_every_form(path, planted):
    allowed = {
        "benchmarks/speed/b.py": "import benchmarks.quality.grains, benchmarks.shared.timing",
        "benchmarks/shared/b.py": '"""See benchmarks.speed."""\nfrom . import timing',
        "tests/benchmarks/test_b.py": "from benchmarks.speed import chain",
        "tests/app/test_b.py": "import tests.support\nrun('from benchmarks.shared import timing')",
    }
    (found,) = crossings(allowed | {path: planted})
    assert found.startswith(path)
