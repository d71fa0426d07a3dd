"""Tests the training loop, its checkpoints and the export to ONNX."""

import dataclasses
import pickle
import threading

import numpy as np
import pytest
import torch

from treadle import TreadleError
from treadle.plugins.learned.onnx_runner import Network
from treadle.studio.materials.export import export_graph
from treadle.studio.shared.training import Interrupted, Schedule, train


def fit(schedule, labels=("a", "b"), stop_at=None, width=64):
    """Trains a tiny network, and returns it and the number of steps made."""
    torch.manual_seed(0)
    net = torch.nn.Sequential(torch.nn.Linear(32, width), torch.nn.Linear(width, 1))
    optimizer = torch.optim.Adam(net.parameters(), 0.01)

    def step(number, random):
        given = torch.randn(8, 32) + random.normal()
        loss = (net(given) - given[:, :1]).square().mean()
        optimizer.zero_grad()
        loss.backward()
        optimizer.step()
        if number == stop_at:
            schedule.stop.set()
        return {"loss": loss.item()}

    parts = {"net": net, "optimizer": optimizer}
    return net, train(step, parts, kind="hits", labels=labels, schedule=schedule)


def test_an_interrupted_run_resumes_to_the_very_same_weights(tmp_path):
    schedule = Schedule(steps=20, checkpoint=tmp_path / "checkpoint")
    with pytest.raises(Interrupted, match="after 8 steps"):
        fit(schedule, stop_at=7)
    again = dataclasses.replace(schedule, resume=True, stop=threading.Event())
    assert torch.equal(fit(again)[0][0].weight, fit(Schedule(steps=20))[0][0].weight)
    with pytest.raises(TreadleError, match="was learning a, b, not a, c"):
        fit(again, labels=("a", "c"))
    with pytest.raises(TreadleError, match="does not fit"):
        fit(again, width=8)
    schedule.checkpoint.write_bytes(pickle.dumps({}))
    with pytest.raises(TreadleError, match="is not a model"):
        fit(again)


def test_time_ends_a_run():
    assert fit(Schedule(steps=10**9, minutes=1e-9))[1] == 1


def test_an_export_matches_pytorch_in_half_the_bytes_or_is_refused():
    net, example = fit(Schedule(steps=5))[0], {"x": torch.randn(2, 32)}
    content = export_graph(net, example, ["y"], free_axes={"x": [0]})
    other = torch.randn(5, 32)
    np.testing.assert_allclose(Network(content)(x=other.numpy())[0], net(other).detach(), atol=2e-3)
    assert len(content) < 0.6 * len(export_graph(net, example, ["y"], halves=False))
    with pytest.raises(TreadleError, match="differs from PyTorch"):
        export_graph(net, example, ["y"], tolerance=1e-9)
