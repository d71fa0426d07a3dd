"""Tests which Python code is refused for the audio thread, which runs, and how faults are named."""

import importlib
import sys

import numba
import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.shared.signals import RATE, noise
from tests.engine.user_plugins.trial_script import culprit, script
from treadle import TreadleError, render
from treadle.cli import app
from treadle.engine.user_plugins.numba.call_scan import find_unsafe_call

REFUSED = {
    "zeros": ("y[0] = np.zeros(block.frames)[0] #!", "", "allocate"),
    "array arithmetic": ("y[:] = x * 2 #!", "", "allocate"),
    "copy": ("z = x.copy() #!\ny[0] = z[0]", "", "allocate"),
    "list": ("z = [x[0], x[1]] #!\ny[0] = z[self.count]", "", "allocate"),
    "inside a method": ("y[0] = x.astype(np.float64)[0] #!", "", "allocate"),
    "clip": ("y[:] = np.clip(x, -1, 1) #!", "", "would allocate"),
    "clip in place": ("np.clip(y, -0.1, 0.1, y) #!", "", "would allocate"),
    "empty_like": ("y[0] = np.empty_like(x)[0] #!", "", "would allocate"),
    "sort": ("y[:] = np.sort(x) #!", "", "would allocate"),
    "array as index": ("y[0] = self.line[AT][0] #!", "AT = np.arange(3)", "would allocate"),
    "ravel": ("self.line.ravel()[0] = 1 #!\ny[:2] = (0.1, 0.2)", "", "would allocate"),
    "flip": ("y[0] = np.flip(x)[0] #!", "", "would allocate"),
    "raise": ("if x[0] > 1:\n    raise ValueError('loud') #!", "", "raise"),
    "assert": ("assert x[0] < 1 #!", "", "assert"),
    "try": ("try:\n    y[0] = 1\nexcept Exception: #!\n    pass", "", "try"),
    "print": ("print(x[0]) #!", "", "print"),
    "np.random": ("y[0] = np.random.rand() #!", "", "self.random()"),
    "random": ("y[0] = random.random() #!", "", "self.random()"),
    "blas": ("y[0] = np.dot(x, x) #!", "", "loop"),
    "object mode": ("with numba.objmode(): #!\n    pass", "", "object mode"),
    "endless": ("while True: y[0] += 1 #!", "", "no way out"),
    "endless with a branch": ("while True: #!\n    if x[0]: y[0] = 1", "", "no way out"),
    "endless with continue": (
        "while True: #!\n    if y[0] > 1:\n        continue\n    y[1] = 2",
        "",
        "no way out",
    ),
    "endless after a loop": (
        "for i in range(3):\n    y[i] = 1\nwhile True: y[0] += 1 #!",
        "",
        "no way out",
    ),
    "inner function": ("def f(v):\n    print(v) #!\nf(1)", "", "print"),
    "field": ("y[0] = 0\ny[1] = block.events[0].key #!", "", "An event has offset"),
    "typing": ("y[0] = math.sin(x) #!", "", "does not compile"),
    "unknown global": ("y[0] = loudness #!", "", "loudness"),
    "misspelt": ("y[0] = self.levle #!", "", "Did you mean 'level'?"),
    "undeclared": ("self.phase = 1.0 #!", "", "phase"),
    "fraction": ("self.count += x[0] #!", "", "Start it as 0.0"),
    "fraction in a helper": (
        "g(self)",
        "def f(s):\n    s.count = 0.5 #!\ndef g(s):\n    f(s)",
        "line 8.\nCalled from , line 20.",
    ),
    "text in a helper": ("f(self)", "def f(s):\n    return s.wave == 'saw' #!", "Called from"),
    "replaced rate": ("self.rate_hz = 2 #!", "", "Trial.process cannot replace self.rate_hz."),
    "replaced array": ("self.line = self.line[1:] #!", "", "cannot replace self.line"),
    "written parameter": ("self.depth[0] = 1 #!", "", "readonly"),
    "no frame": ("y[0] = math.exp(self.depth) #!", "", "did you mean self.depth[i]?"),
    "frame of a choice": ("y[0] = self.wave[0] #!", "", "one index for the whole block"),
    "choice as text": ("y[0] = self.wave == 'saw' #!", "", "the index of its name"),
    "choice in texts": ("y[0] = self.wave in ('saw', 'square') #!", "", "the index of its name"),
    "fractional index": ("y[0] = self.line[self.level] #!", "", "write int(...)"),
    "clip of a number": ("y[0] = np.clip(x[0], -1, 1) #!", "", "min(max(value"),
    "undeclared notes": ("y[0] = len(block.notes) #!", "", "notes=True"),
    "helper allocates": (
        "y[0] = f(3)",
        "@numba.njit\ndef f(n):\n    return np.empty(n)[0] #!",
        "Called from",
    ),
    "plain helper prints": ("f(x[0])", "def f(v):\n    print(v) #!", "print"),
    "jitable helper raises": (
        "f(x[0])",
        "@numba.extending.register_jitable\ndef f(v):\n    assert v < 1 #!",
        "raise",
    ),
    "generator": ("for v in f():\n    y[0] = v", "def f():\n    yield 1 #!", "is a generator"),
    "object helper": ("f() #!", "@numba.jit(forceobj=True)\ndef f():\n    pass", "object mode"),
    "recursion": (
        "y[0] = f(3)",
        "@numba.njit\ndef f(n):\n    return 1 if n < 1 else n * f(n - 1) #!",
        "recursive",
    ),
    "ctypes": (
        "y[0] = getpid() #!",
        "getpid = ctypes.CDLL(None).getpid\ngetpid.argtypes = []",
        "cannot be checked",
    ),
    "overload prints": (
        "f(x[0]) #!",
        "def f(v): pass\nnumba.extending.overload(f)(lambda v: lambda v: print(v))",
        "audio thread",
    ),
}


@pytest.mark.parametrize(("body", "helpers", "reason"), REFUSED.values(), ids=REFUSED)
def test_a_kernel_is_refused_with_the_reason_and_the_line(tmp_path, body, helpers, reason):
    path = script(tmp_path, body, helpers)
    with pytest.raises(TreadleError) as refused:
        render(path, seconds=0.01)
    assert str(refused.value).startswith(culprit(path))
    assert reason in str(refused.value).replace(str(path), "").replace(body, "")


def test_a_refusal_does_not_depend_on_what_numba_compiled_before(tmp_path):
    readonly = numba.types.Array(numba.float32, 1, "C", readonly=True)
    numba.njit((readonly,), error_model="numpy")(lambda array: array.ravel()[0])
    with pytest.raises(TreadleError, match="would allocate"):
        render(script(tmp_path, "y[0] = self.depth.ravel()[0]"), seconds=0.01)


@pytest.mark.slow
def test_a_helper_is_refused_even_when_it_comes_from_numbas_cache(tmp_path, monkeypatch):
    helpers = tmp_path / "cached_helpers.py"
    helpers.write_text(
        "import numba\n@numba.njit('f8(f8)', cache=True)\n"
        "def f(v):\n    assert v < 9 #!\n    return v\n"
    )
    monkeypatch.syspath_prepend(tmp_path)
    assert importlib.reload(importlib.import_module("cached_helpers")).f.stats.cache_hits
    path = script(tmp_path, "y[0] = cached_helpers.f(1.0)", "import cached_helpers")
    with pytest.raises(TreadleError, match="raise") as refused:
        render(path, seconds=0.01)
    del sys.modules["cached_helpers"]
    assert str(refused.value).startswith(culprit(helpers))


@pytest.mark.parametrize(
    "call",
    [
        "call void %pointer(ptr @sin)",
        "%id = tail call i32 inttoptr (i64 4096 to ptr)()",
        'call void asm "syscall", ""()',
        "invoke void @pthread_mutex_lock(ptr %lock)",
    ],
)
def test_the_scan_refuses_a_call_that_it_does_not_know(call):
    def module(instruction):
        return (
            "define void @entry() {\n  call void @inner()\n}\n"
            f"define void @inner() {{\n  {instruction}\n}}\n"
        )

    assert find_unsafe_call(module("%y = call double @sin(double %x)"), "entry") is None
    assert find_unsafe_call(module(call), "entry")
    assert find_unsafe_call("text that cannot be read as LLVM IR", "entry")


ORDINARY = """
for i in range(block.frames):
    self.count = (self.count + 1) % len(self.line)
    self.line[1:] = self.line[:-1]
    self.line[0] = x[i] / (1 + self.count // 3)
    self.line[2:4] = self.line[3:5]
    head, tail = ends(self.line)
    total = head.sum() + np.abs(tail[-1]) + self.line.max() + np.mean(self.line[::2])
    total += np.min(self.line.reshape(2, 4))
    for j in range(0, 8, 1 + self.count):
        total += ratio(self.line[j], 2.0 + j) ** 2
    for j, value in enumerate(tail):
        total += min(max(value, -0.01), 0.01) * 2**j + TABLE[j]
    total += math.tanh(total) + math.exp(-abs(total)) + np.sin(total) + math.atan2(total, 2)
    total += math.log1p(abs(total)) + round(total) + math.floor(total) + total % 0.3
    total += abs(complex(total, 1) * np.exp(1j * total)) + math.hypot(total, 1) + 10 ** (total / 20)
    y[i] = total / 1000
if DEBUG:
    log(total)
y *= np.float32(0.5)
np.add(y, x, y)
block.outputs[:, :] = y
block.outputs[0] = block.outputs[-1]
"""
HELPERS = """
TABLE = np.linspace(0, 1, 8)
DEBUG = False
def log(value):
    print(value)
def ends(line):
    return line[:3], rest(line)
def rest(line):
    return line[3:]
@numba.njit
def ratio(a, b):
    return a / b
"""


@pytest.mark.slow
@pytest.mark.parametrize("checked", [False, True])
def test_ordinary_code_gives_what_python_gives(tmp_path, checked):
    path, samples = script(tmp_path, ORDINARY, HELPERS), noise(0.01).astype(np.float32)
    names = {}
    exec(path.read_text().replace("@plugin", ""), names)
    block = type("Block", (), {"frames": len(samples), "inputs": samples[None]})
    block.outputs = np.zeros_like(block.inputs)
    names["Trial"]().process(block)
    result = render(path, input=samples, checked=checked, block_frames=37)
    np.testing.assert_allclose(result.headphones[:, 0], block.outputs[0], atol=1e-6)


@pytest.mark.parametrize(
    ("body", "helpers"),
    [
        ("y[...] = x[...]\nblock.outputs[...] *= self.depth[...]", ""),
        ("y += x\ny *= self.depth[:1]", ""),
        ("y[:] = x\ny[:2] *= self.depth\ny[2:] *= self.depth", ""),
        ("np.multiply(block.inputs, self.depth, block.outputs)", ""),
        ("while True:\n    if y[0] > 1:\n        continue\n    break\nnp.divide(x, 2, y)", ""),
        (
            "f(y, x)\ny *= 0.5",
            "@numba.njit(locals={'t': numba.float32[::1]})\ndef f(a, b):\n    t = a\n    t[:] = b",
        ),
    ],
)
def test_each_way_to_halve_the_input_is_accepted(tmp_path, body, helpers):
    samples = noise(0.01).astype(np.float32)
    result = render(script(tmp_path, body, helpers), input=samples)
    assert np.array_equal(result.headphones[:, 0], samples / 2)


@pytest.mark.parametrize(
    "line",
    [
        "y += x[:3]",
        "block.outputs[:] -= x[:0]",
        "y += x[:3] if x[0] < 1 else None",
        "np.tanh(x[:3], y)",
        "np.add(x[:2], 1, self.line)",
    ],
)
def test_the_checked_mode_catches_an_operand_that_is_too_short(tmp_path, line):
    path = script(tmp_path, f"{line} #!")
    with pytest.raises(TreadleError, match=r"ValueError.*differ in shape") as stopped:
        render(path, input=np.zeros(64), checked=True)
    assert str(stopped.value).startswith(culprit(path))


LATE = f"if block.first_frame >= {RATE // 2}:\n    "


@pytest.mark.parametrize(
    ("body", "helpers"),
    [
        (LATE + "y[block.frames] = 1 #!", ""),
        (LATE + "y[0] = self.line[-9] #!", ""),
        (LATE + "self.line.reshape(2, 4)[2] = self.line[:4] #!", ""),
        (LATE + "poke(self.line)", "@numba.njit\ndef poke(line):\n    line[10**12] = 1 #!"),
    ],
)
def test_the_checked_mode_names_the_node_line_and_time(tmp_path, body, helpers):
    path = script(tmp_path, body, helpers)
    with pytest.raises(TreadleError) as stopped:
        render(path, seconds=0.51, checked=True)
    expected = f"{culprit(path)}node 'trial' stopped at 0.500 s with IndexError"
    assert str(stopped.value).startswith(expected)


@pytest.mark.parametrize(
    "line",
    [
        "block.outputs[i] = block.inputs[i]",
        "block.outputs[i, 0] = x[i]",
        "block.outputs[1] = x",
        "y[i] = block.inputs[-2, i]",
    ],
)
def test_a_wrong_channel_is_caught_in_every_mode(tmp_path, line):
    path = script(tmp_path, f"for i in range(block.frames):\n    {line} #!")
    with pytest.raises(TreadleError, match=r"(?s)IndexError.*\[channel, frame\]") as stopped:
        render(path, seconds=0.01)
    assert str(stopped.value).startswith(culprit(path))


@pytest.mark.slow
def test_a_fault_in_the_last_block_leaves_no_file(tmp_path):
    path = script(tmp_path, LATE + "y[999] = 1")
    output = tmp_path / "out.wav"
    command = ["render", str(path), "-o", str(output), "--seconds", "0.501", "--checked"]
    with pytest.raises(TreadleError, match="IndexError"):
        CliRunner().invoke(app, command, catch_exceptions=False)
    assert not output.exists()


def test_live_a_fault_silences_the_node_and_says_so_once(tmp_path):
    from tests.support.live.driven_host import DrivenHost
    from treadle.patch_sources import find_script

    path = script(tmp_path, "y[:] = x\n" + LATE + "y[:] = x[:5] #!")
    host = DrivenHost(find_script(path).graph(1, False, {}).patch)
    output = host.run(np.full(RATE, 0.25))
    assert np.all(output[: RATE // 2] == 0.25)
    assert not output[RATE // 2 :].any()
    (message,) = host.status().messages
    assert message.startswith(f"{culprit(path)}node 'trial' stopped at 0.500 s with ValueError")
