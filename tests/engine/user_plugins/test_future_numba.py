"""Stands in for a future Numba, in which the private names that Treadle uses have changed."""

import ast
import re
import sys
from pathlib import Path
from types import ModuleType

import numpy as np
import pytest

from benchmarks.shared.signals import noise, to_headphones
from tests.engine.user_plugins.trial_script import culprit, script
from treadle import TreadleError, plugin, render
from treadle.engine.user_plugins.numba import abi, compiler, internals, screening

SOURCE = Path(internals.__file__).read_text("utf-8")
# The names in internals.py that belong to Python or to Treadle.
NOT_NUMBAS = {
    *(name for kind in (str, list, dict) for name in dir(kind)),
    *("cache", "import_module", "loads", "unpack", "pickled", "pickled_bytes", "__name__", "type"),
}


def private_names():
    """Returns each class, attribute, keyword and option of Numba's that internals.py names."""
    names = {*re.findall(r'_private\("\w+\.(\w+)"', SOURCE), "lowering_class"}
    names |= {"pipeline_class", "_nrt", "no_cpython_wrapper", "no_cfunc_wrapper", "retptr"}
    for node in ast.walk(ast.parse(SOURCE)):
        if isinstance(node, ast.Attribute):
            names.add(node.attr)
        elif isinstance(node, ast.keyword) and node.arg:
            names.add(node.arg)
        elif isinstance(node, ast.ClassDef):
            names |= {item.name for item in node.body if isinstance(item, ast.FunctionDef)}
    return sorted(names - NOT_NUMBAS)


def use_internals(monkeypatch, name, source):
    """Makes the compiler use a module with this source in place of internals.py."""
    module = ModuleType(name)
    exec(source, vars(module))
    monkeypatch.setattr(compiler, "internals", module)
    monkeypatch.setattr(screening, "internals", module)


@pytest.fixture
def without_internals(monkeypatch):
    """Makes every private module of Numba's seem to be gone."""
    use_internals(monkeypatch, "without_internals", SOURCE.replace("numba.core.{", "numba.gone.{"))


def test_a_plugin_plays_when_any_private_name_has_changed(monkeypatch):
    class Counter:
        count = 0

        def process(self, block):
            self.count += 1
            block.outputs[0, 0] = self.count / 8

    # The second attempt at compiling gives the same code each time, so it is made only once.
    second_attempt, made = compiler._Compilation._c_function, []

    def made_once(compilation):
        made.append(made[0] if made else second_attempt(compilation))
        return made[0]

    monkeypatch.setattr(compiler._Compilation, "_c_function", made_once)
    for name in private_names():
        # To misspell a name here is the same as for Numba to rename it.
        source = re.sub(rf"\b{name}\b", f"{name}_old", SOURCE)
        use_internals(monkeypatch, f"without_{name}", source)
        patch = to_headphones(plugin(Counter))
        output = render(patch, input=np.zeros(128), block_frames=64).headphones
        assert output[[0, 1, 64], 0].tolist() == [0.125, 0, 0.25], name
    assert made


EVERYDAY = """
for i in range(block.frames):
    self.line[1:] = self.line[:-1]
    self.line[0] = x[i] * self.random()
    y[i] = rest(self.line)[0] * self.depth[i]
"""


def test_the_public_api_alone_gives_the_same_samples(tmp_path, request):
    path, samples = script(tmp_path, EVERYDAY, "def rest(line):\n    return line[3:]"), noise(0.01)
    expected = render(path, input=samples).headphones
    request.getfixturevalue("without_internals")
    assert expected.any()
    assert np.array_equal(render(path, input=samples).headphones, expected)


@pytest.mark.usefixtures("without_internals")
@pytest.mark.parametrize(
    ("body", "helpers", "reason"),
    [
        (
            "y[0] = f(block.frames)",
            "def f(n):\n    return np.empty(n)[0] #!",
            "allocate.*Called from",
        ),
        ("y[0] = np.empty_like(x)[0] #!", "", "would allocate"),
        ("print(x[0]) #!", "", "would print"),
        ("y[0] = self.levle #!", "", "Did you mean 'level'"),
    ],
)
def test_the_public_api_alone_refuses_with_the_line(tmp_path, body, helpers, reason):
    path = script(tmp_path, body, helpers)
    with pytest.raises(TreadleError, match=f"(?s){reason}") as refused:
        render(path, seconds=0.01)
    assert str(refused.value).startswith(culprit(path))


@pytest.mark.usefixtures("without_internals")
@pytest.mark.parametrize(("body", "checked"), [("block.outputs[1, 0] = 1", 0), ("y[999] = 1", 1)])
def test_the_public_api_alone_catches_a_bad_index(tmp_path, body, checked):
    with pytest.raises(TreadleError, match=r"(?s)node 'trial' stopped at 0\.000 s.*bad index"):
        render(script(tmp_path, body), seconds=0.01, checked=bool(checked))


@pytest.mark.parametrize(("version", "is_blamed"), [("0.68.1", False), ("0.100.0rc1", True)])
def test_only_an_untested_version_is_blamed_for_other_errors(monkeypatch, version, is_blamed):
    monkeypatch.setattr("numba.__version__", version)
    assert ("too new" in compiler._reason(NotImplementedError("no lowering"))) == is_blamed


def test_a_changed_extension_api_is_blamed_on_the_version(tmp_path, monkeypatch):
    path = script(tmp_path, "y[0] = 1")
    monkeypatch.setattr(abi, "cgutils", ModuleType("cgutils"))
    with pytest.raises(TreadleError, match=r"intp_t.*Numba may be too new"):
        render(path, seconds=0.01)
    monkeypatch.delitem(sys.modules, abi.__name__)
    monkeypatch.delattr("numba.core.typing.templates.AttributeTemplate")
    with pytest.raises(TreadleError, match=r"AttributeTemplate.*Numba may be too new"):
        render(path, seconds=0.01)
