"""Lowers the objective: Gauss-Newton steps while they gain, and CMA-ES to leave a local minimum."""

import itertools
from dataclasses import replace

import cma
import numpy as np

from treadle.studio.objects.design.field import stiffness_of
from treadle.studio.objects.design.objective import Objective
from treadle.studio.objects.design.reduced_model import LocalModel, Problem
from treadle.studio.objects.fem.eigen import Basis
from treadle.studio.objects.mesh.arrays import Reals

TOLERANCE = 3e-3
TRIES = 20
FIRST_BLURS, LATER_BLURS = (4.0, 0.5), (0.2, 0.0, 0.0)
# Steps are measured in the root mean square of the change in the logarithm of the stiffness.
MAX_STEP = 0.5
MUTATIONS = (0.15, 0.4)
OFFSPRING = 8
STALL_STEPS, STALL_GAIN = 3, 0.1
# A valley this much higher than the best is left.
HOPELESS = 1.5


class Search:
    """`best` is the lowest point so far. The search itself may be climbing out of its valley."""

    def __init__(
        self, problem: Problem, objective: Objective, variables: Reals, basis: Basis, seed: int
    ) -> None:
        self._problem, self._objective = problem, objective
        self.best = self._here = LocalModel(problem, variables, basis)
        # Radiation starts at 0 for new targets. A resumed search must not blur its work away.
        first_blurs = () if variables[-problem.reanalysis.count :].any() else FIRST_BLURS
        self._blurs = itertools.chain(first_blurs, itertools.cycle(LATER_BLURS))
        self._begin_stage()
        random = np.random.default_rng(seed)
        options = {
            "popsize": OFFSPRING,
            "randn": lambda *shape: random.standard_normal(shape),
            "seed": np.nan,
            "CMA_active": False,  # it cannot take offspring that were moved
            "CMA_mirrors": 0,
            "verbose": -9,
        }
        self._mutations = np.array(MUTATIONS) / np.sqrt(len(variables))
        self._strategy = cma.CMAEvolutionStrategy(variables, self._mutations.mean(), options)

    def step(self) -> None:
        """Costs one re-analysis."""
        recent = self._history[-STALL_STEPS - 1 :]
        if len(recent) <= STALL_STEPS or recent[-1] < (1 - STALL_GAIN) * recent[0]:
            self._descend()
        else:
            lost = self._here.value(self._objective) > HOPELESS * self.best.value(self._objective)
            if lost and not self._stage.blur:
                self._here = self.best
            self._begin_stage()
            if self._stage.blur in FIRST_BLURS:
                self._descend()
            else:
                self._evolve()
        if self._here.value(self._objective) < self.best.value(self._objective):
            self.best = self._here

    def _begin_stage(self) -> None:
        self._stage = replace(self._objective, blur=next(self._blurs), keeps_apart=True)
        self._history = [self._here.value(self._stage)]
        self._caution = self._history[0]

    def _moved(self, step: Reals) -> LocalModel:
        variables = self._here.variables + step
        stiffness = stiffness_of(self._problem.field(variables))
        basis = self._problem.reanalysis.solve(stiffness, self._here.basis.shapes, TOLERANCE)
        return LocalModel(self._problem, variables, basis)

    def _descend(self) -> None:
        """`caution` is the price of a step's length, and follows how well the local model did."""
        here, value = self._here, self._history[-1]
        step, _ = here.descend(self._stage, np.zeros_like(here.variables), self._caution, TRIES)
        step *= MAX_STEP / max(float(np.linalg.norm(step)), MAX_STEP)
        there = self._moved(step)
        gain, promised = value - there.value(self._stage), value - here.value(self._stage, step)
        if gain > 0:
            self._here = there
        self._caution *= 4 if gain <= 0 else 0.4 if gain > promised / 2 else 1
        self._history.append(value - max(gain, 0))

    def _evolve(self) -> None:
        """One generation. Each offspring first descends, and the best becomes the search."""
        here, strategy = self._here, self._strategy
        strategy.mean = here.variables.copy()
        strategy.sigma = float(np.clip(strategy.sigma, *self._mutations))
        mutations = [offspring - here.variables for offspring in strategy.ask()]
        ends = [here.descend(self._stage, each, 2 * self._caution, TRIES) for each in mutations]
        steps, values = zip(*ends, strict=True)
        strategy.tell([here.variables + step for step in steps], values, check_points=True)
        self._here = self._moved(steps[np.argmin(values)])
        self._history = [self._here.value(self._stage)]
