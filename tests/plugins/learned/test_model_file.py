"""Tests model files, and the limits on the ONNX graphs in them."""

import itertools
import json
import pickle
import sys
import zipfile
from pathlib import Path

import numpy as np
import pytest
from onnx import TensorProto, helper, numpy_helper

from treadle import TreadleError, plugins
from treadle.engine.files.limits import SizeLimit
from treadle.plugins.learned import model_file, onnx_runner
from treadle.plugins.learned.model_file import LearnedModel
from treadle.plugins.learned.onnx_runner import Network

ONES = np.ones(4, np.float32)


def graph(nodes=(), weights=None, factor="w"):
    """Returns an ONNX graph that runs `nodes` and multiplies its input by `factor`."""
    x, y = (helper.make_tensor_value_info(name, TensorProto.FLOAT, [4]) for name in "xy")
    weights = weights or numpy_helper.from_array(3 * ONES, "w")
    product = helper.make_node("Mul", ["x", factor], "y")
    body = helper.make_graph([*nodes, product], "g", [x], [y], [weights])
    model = helper.make_model(body, ir_version=8, opset_imports=[helper.make_opsetid("", 17)])
    return model.SerializeToString()


@pytest.fixture
def path(tmp_path):
    arrays = {"table": np.arange(6, dtype=np.float16).reshape(2, 3).T}
    LearnedModel(
        kind="hits", labels=("oak", "鉄"), credit="Me", graphs={"net": graph()}, arrays=arrays
    ).save(tmp_path / "a.model")
    return tmp_path / "a.model"


def rewrite(path, **changes):
    """Changes entries in the index of a model file."""
    with zipfile.ZipFile(path) as archive:
        members = {name: archive.read(name) for name in archive.namelist()}
    members["model.json"] = json.dumps(json.loads(members["model.json"]) | changes)
    with zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)


def test_a_model_comes_back_as_it_was_saved(path):
    model = LearnedModel.load(path, "hits")
    assert (model.labels, model.credit, model.index_of("鉄")) == (("oak", "鉄"), "Me", 1)
    assert model.array("table", (3, 2)).tolist() == [[0, 3], [1, 4], [2, 5]]
    assert model.network("net")(x=ONES)[0].tolist() == [3, 3, 3, 3]
    with pytest.raises(TreadleError, match=r"a\.model is damaged: its array 'table'"):
        model.array("table", (2, 3))
    with pytest.raises(TreadleError, match=r"a\.model cannot be used"):
        model.network("net")(other=ONES)


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"version": 2}, "version 2.*upgrade"),
        ({"version": 0}, "damaged"),
        ({"kind": "photos"}, "a model of photos, not of hits"),
        ({"labels": []}, "damaged"),
        ({"labels": "oak"}, "damaged"),
        ({"graphs": ["../net"]}, "damaged"),
        ({"arrays": {"table": ["|O", [1]]}}, "damaged"),
        ({"arrays": {"table": ["<f2", [2**40]]}}, "damaged"),
    ],
)
def test_a_wrong_index_is_refused(path, changes, message):
    rewrite(path, **changes)
    with pytest.raises(TreadleError, match=message):
        LearnedModel.load(path, "hits")


def test_what_is_cut_off_missing_or_too_large_is_refused(path, monkeypatch):
    with pytest.raises(TreadleError, match="there is no model file"):
        LearnedModel.load(path.with_name("none.model"), "hits")
    rewrite(path, credit=" " * 2**21)
    with monkeypatch.context() as patched:
        patched.setattr(model_file, "LIMIT", SizeLimit("a model", 2**20))
        with pytest.raises(TreadleError, match="is over 1 MB"):
            LearnedModel.load(path, "hits")
        with pytest.raises(TreadleError, match="this model would be too large"):
            LearnedModel(kind="hits", labels=("oak",), graphs={"net": bytes(2**20)}).save(path)
    path.write_bytes(path.read_bytes()[:-30])
    with pytest.raises(TreadleError, match="damaged"):
        LearnedModel.load(path, "hits")


def test_a_pickle_is_not_run(tmp_path):
    class Touching:
        def __reduce__(self):
            return Path.touch, (tmp_path / "ran",)

    (tmp_path / "a.model").write_bytes(pickle.dumps(Touching()))
    with pytest.raises(TreadleError, match="is not a model"):
        LearnedModel.load(tmp_path / "a.model", "hits")
    assert not (tmp_path / "ran").exists()


def test_a_graph_may_only_do_arithmetic_on_its_own_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    ONES.tofile("other")
    outside = TensorProto(name="w", dims=[4], data_type=TensorProto.FLOAT)
    outside.data_location = TensorProto.EXTERNAL
    outside.external_data.add(key="location", value="other")
    for content, cause in [
        (graph(weights=outside), "another file"),
        (graph([helper.make_node("Constant", [], "c", value=outside)]), "another file"),
        (graph([helper.make_node("Gelu", "x", "c", domain="com.microsoft")]), "operator Gelu"),
        (graph([helper.make_node("Loop", [], "c")]), "operator Loop"),
        (b"not a graph", "cannot be used"),
    ]:
        with pytest.raises(TreadleError, match=cause):
            Network(content)


def filled(*shape):
    """Returns ONNX nodes that make a tensor of ones called `big`, from a few bytes."""
    size, one = (numpy_helper.from_array(it) for it in (np.array(shape, np.int64), ONES[:1]))
    return [
        helper.make_node("Constant", [], ["size"], value=size),
        helper.make_node("ConstantOfShape", ["size"], ["big"], value=one),
    ]


def summing(nodes, name):
    """Returns a graph that multiplies its input by the sum of the tensor `name`."""
    return graph([*nodes, helper.make_node("ReduceSum", [name], "s", keepdims=0)], factor="s")


def test_a_graph_is_refused_past_its_size_or_its_memory(monkeypatch):
    assert Network(summing(filled(1000), "big"))(x=ONES)[0].tolist() == [1000] * 4
    with pytest.raises(TreadleError, match="needs over 512 MB of memory"):
        Network(summing(filled(150_000_000), "big"))(x=ONES)
    with pytest.raises(TreadleError, match="over 5000 operators"):
        Network(graph([helper.make_node("Neg", "x", [f"n{at}"]) for at in range(5000)]))
    one = [numpy_helper.from_array(it) for it in (ONES[:1], np.zeros(1, np.int64))]
    sparse = helper.make_sparse_tensor(*one, [1000])
    with pytest.raises(TreadleError, match="sparse tensor"):
        Network(graph([helper.make_node("Constant", [], "c", sparse_value=sparse)]))
    monkeypatch.setattr(onnx_runner, "MAX_GRAPH_BYTES", 2**20)
    with pytest.raises(TreadleError, match="a graph of over 1 MB"):
        Network(graph(weights=numpy_helper.from_array(np.ones(2**18, np.float32), "w")))


def test_a_slow_graph_is_stopped(monkeypatch):
    monkeypatch.setattr(onnx_runner, "MAX_FIRST_RUN_S", 0.01)
    names = ["big", *(f"n{at}" for at in range(300))]
    squares = [helper.make_node("MatMul", [a, a], [b]) for a, b in itertools.pairwise(names)]
    with pytest.raises(TreadleError, match=r"takes over 0\.01 s to run"):
        Network(summing([*filled(1000, 1000), *squares], names[-1]))(x=ONES)


def test_only_built_in_graphs_go_unsearched_and_those_would_pass(path):
    shipped = {file.stem: file for file in Path(plugins.__file__).parent.rglob("*.model")}
    assert sum(file.stat().st_size for file in shipped.values()) < 30e6
    for name, kind in [("hits", "hits"), ("photos", "photos"), ("materials", "transfer")]:
        for content in LearnedModel.load(shipped[name], kind).graphs.values():
            Network(content)
    looping = {"net": graph([helper.make_node("Loop", [], "c")])}
    LearnedModel(kind="hits", labels=("oak",), graphs=looping, is_built_in=True).save(path)
    with pytest.raises(TreadleError, match="operator Loop"):
        LearnedModel.given_or_built_in(path, shipped["hits"], "hits").network("net")


def test_a_missing_extra_is_answered_with_its_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "onnxruntime", None)
    with pytest.raises(TreadleError, match=r"pip install 'treadle\[learned]'"):
        Network(graph())
