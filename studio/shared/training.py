"""Holds the schedule, the training loop and the checkpoints that all PyTorch training shares."""

import math
import threading
import time
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from treadle.engine.errors import TreadleError
from treadle.plugins.learned.extras import from_extra
from treadle.plugins.learned.model_file import LearnedModel

if TYPE_CHECKING:
    import torch

    Parts = Mapping[str, torch.nn.Module | torch.optim.Optimizer]

CHECKPOINT_EVERY_S = 60.0
START_AFRESH = "Delete it to start afresh."
Losses = Mapping[str, float]


class Interrupted(TreadleError):
    """This error says that training was stopped. What it had learned is in its checkpoint."""


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """A Schedule holds the settings of a training run, its progress callback and its stop signal.

    Training ends after `steps` in all, or after `minutes` of this run.
    """

    steps: int
    minutes: float = math.inf
    seed: int = 0
    threads: int = 1
    checkpoint: Path | None = None
    resume: bool = False
    # Takes the fraction done and the latest losses, of which there are none while files are read.
    progress: Callable[[float, Losses], None] = lambda fraction, losses: None
    stop: threading.Event = field(default_factory=threading.Event)

    def while_reading(self, fraction: float) -> None:
        """Reports progress in reading the files, or raises Interrupted if told to stop."""
        if self.stop.is_set():
            raise Interrupted("Stopped while reading the files.")
        self.progress(fraction, {})


def descend(optimizer: "torch.optim.Optimizer", loss: "torch.Tensor") -> None:
    """Takes one optimiser step down the gradient of `loss`."""
    optimizer.zero_grad()
    loss.backward()  # type: ignore[no-untyped-call]
    optimizer.step()


def divergence(mean: "torch.Tensor", log_variance: "torch.Tensor") -> "torch.Tensor":
    """Returns the mean Kullback-Leibler divergence of diagonal normals from the standard normal."""
    return (mean**2 + log_variance.exp() - 1 - log_variance).sum(-1).mean() / 2


def train(
    step: Callable[[int, np.random.Generator], Losses],
    parts: "Parts",
    *,
    kind: str,
    labels: Sequence[str],
    schedule: Schedule,
    terms: str = "",
) -> int:
    """Runs the training loop, with checkpoints, and returns the total number of steps, including
    those before a resume.

    `step` is called with each step's number and a random generator. `parts` holds every network and
    optimiser that a step changes. NumPy and PyTorch are seeded anew for each step, so a resumed run
    gives the same result as an uninterrupted one.

    `terms` describes in words any further settings that must match for a checkpoint to be resumed.
    """
    torch = from_extra("torch", "train")
    torch.set_num_threads(schedule.threads)
    path, done = schedule.checkpoint, 0
    if path and schedule.resume:
        done = load_checkpoint(path, parts, kind, labels, terms)
    started_s = saved_s = time.monotonic()
    while done < schedule.steps and not schedule.stop.is_set():
        random = np.random.default_rng([schedule.seed, done])
        torch.manual_seed(int(random.integers(2**62)))
        losses = step(done, random)
        if not all(map(math.isfinite, losses.values())):
            raise TreadleError(f"training diverged at step {done}: try another --seed.")
        done, now_s = done + 1, time.monotonic()
        time_fraction = (now_s - started_s) / (60 * schedule.minutes)
        schedule.progress(max(done / schedule.steps, time_fraction), losses)
        if time_fraction >= 1:
            break
        if path and now_s - saved_s > CHECKPOINT_EVERY_S:
            save_checkpoint(path, parts, kind, labels, done, terms)
            saved_s = now_s
    if path:
        save_checkpoint(path, parts, kind, labels, done, terms)
    if schedule.stop.is_set():
        raise Interrupted(f"Stopped after {done} steps. Add --resume to go on.")
    return done


def save_checkpoint(
    path: Path, parts: "Parts", kind: str, labels: Sequence[str], step: int, terms: str
) -> None:
    """Saves the state of the networks and optimisers in `parts`, and the number of steps made."""
    torch = from_extra("torch", "train")
    arrays: dict[str, Any] = {}
    for name, part in parts.items():
        state = part.state_dict()
        if isinstance(part, torch.optim.Optimizer):
            by_index = state["state"].items()
            state = {f"{at}/{key}": value for at, each in by_index for key, value in each.items()}
        arrays |= {f"{name}/{key}": value.detach().numpy() for key, value in state.items()}
    settings = {"step": step, "terms": terms}
    LearnedModel(
        kind=f"{kind} in training", labels=tuple(labels), settings=settings, arrays=arrays
    ).save(path)


def load_checkpoint(
    path: Path, parts: "Parts", kind: str, labels: Sequence[str], terms: str = ""
) -> int:
    """Restores the networks and optimisers in `parts` from a checkpoint, and returns the number of
    training steps completed.

    Raises TreadleError if the checkpoint has other `labels`, or other `terms` (the description of
    its training settings).
    """
    torch = from_extra("torch", "train")
    stored = LearnedModel.load(path, f"{kind} in training", START_AFRESH)
    if stored.labels != tuple(labels):
        raise TreadleError(
            f"{path} was learning {', '.join(stored.labels)}, not {', '.join(labels)}. "
            "Give the same folder, or start afresh under another name."
        )
    if terms and (earlier := stored.settings.get("terms", terms)) != terms:
        raise TreadleError(
            f"{path} was training with {earlier}, not with {terms}. "
            "Give the same folder and options, or start afresh under another name."
        )
    try:
        for name, part in parts.items():
            state: dict[Any, Any] = {
                key.removeprefix(f"{name}/"): torch.tensor(array)
                for key, array in stored.arrays.items()
                if key.startswith(f"{name}/")
            }
            if isinstance(part, torch.optim.Optimizer):
                by_index: dict[int, dict[str, Any]] = {}
                for key, value in state.items():
                    index, _, moment = key.partition("/")
                    by_index.setdefault(int(index), {})[moment] = value
                state = {**part.state_dict(), "state": by_index}
            part.load_state_dict(state)
        return int(stored.settings["step"])
    except (RuntimeError, KeyError, ValueError, TypeError):
        raise stored.damaged("it does not fit this network") from None
