"""Minimises the cost of the stiffness optimisation, with Gauss-Newton steps while they make
progress and with CMA-ES to escape local minima.
"""

import itertools
from dataclasses import replace

import cma
import numpy as np

from treadle.studio.objects.design.field import stiffness_of
from treadle.studio.objects.design.objective import Objective
from treadle.studio.objects.design.reduced_model import Problem, ReducedModel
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
# The search goes back to its best point from a local minimum that is this many times higher.
ABANDON_RATIO = 1.5


class Search:
    """A Search minimises the cost of an object's stiffness optimisation, one step at a time.

    `best` is the reduced model at the lowest cost found so far. The current point may be worse,
    while the search climbs out of a local minimum.
    """

    def __init__(
        self, problem: Problem, objective: Objective, variables: Reals, basis: Basis, seed: int
    ) -> None:
        self._problem, self._objective = problem, objective
        self.best = self._here = ReducedModel(problem, variables, basis)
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
        """Takes one Gauss-Newton step or, if progress has stalled, starts the next stage, which
        changes the objective's smoothing and usually runs a generation of CMA-ES.

        A call costs one finite element re-analysis.
        """
        recent = self._history[-STALL_STEPS - 1 :]
        if len(recent) <= STALL_STEPS or recent[-1] < (1 - STALL_GAIN) * recent[0]:
            self._descend()
        else:
            lost = self._here.value(self._objective) > ABANDON_RATIO * self.best.value(
                self._objective
            )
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
        """Switches the objective to the next smoothing width (`blur`) in the schedule, and resets
        the cost history and the step penalty.
        """
        self._stage = replace(self._objective, blur=next(self._blurs), keeps_apart=True)
        self._history = [self._here.value(self._stage)]
        self._step_penalty = self._history[0]

    def _moved(self, step: Reals) -> ReducedModel:
        """Re-analyses the object after a step, and returns the reduced model there."""
        variables = self._here.variables + step
        stiffness = stiffness_of(self._problem.field(variables))
        basis = self._problem.reanalysis.solve(stiffness, self._here.basis.shapes, TOLERANCE)
        return ReducedModel(self._problem, variables, basis)

    def _descend(self) -> None:
        """Tries one Gauss-Newton step, and keeps it if it lowers the objective.

        As in a trust-region method, the penalty on a step's length is adapted to how well the
        reduced model predicted the improvement.
        """
        here, value = self._here, self._history[-1]
        step, _ = here.descend(
            self._stage, np.zeros_like(here.variables), self._step_penalty, TRIES
        )
        step *= MAX_STEP / max(float(np.linalg.norm(step)), MAX_STEP)
        there = self._moved(step)
        gain, predicted = value - there.value(self._stage), value - here.value(self._stage, step)
        if gain > 0:
            self._here = there
        self._step_penalty *= 4 if gain <= 0 else 0.4 if gain > predicted / 2 else 1
        self._history.append(value - max(gain, 0))

    def _evolve(self) -> None:
        """Runs one generation of CMA-ES.

        Each offspring is first refined by Levenberg-Marquardt on the reduced model, and the search
        then moves to the best of them.
        """
        here, strategy = self._here, self._strategy
        strategy.mean = here.variables.copy()
        strategy.sigma = float(np.clip(strategy.sigma, *self._mutations))
        mutations = [offspring - here.variables for offspring in strategy.ask()]
        ends = [
            here.descend(self._stage, each, 2 * self._step_penalty, TRIES) for each in mutations
        ]
        steps, values = zip(*ends, strict=True)
        strategy.tell([here.variables + step for step in steps], values, check_points=True)
        self._here = self._moved(steps[np.argmin(values)])
        self._history = [self._here.value(self._stage)]
