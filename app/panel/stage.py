"""Which patch the panel's engine plays: the user's choice, or for a while a test's own."""

import re
import threading
from collections.abc import Callable
from contextlib import ExitStack, suppress
from dataclasses import dataclass
from pathlib import Path

from treadle.engine.entry_points import PATCHES, installed
from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph import Graph
from treadle.engine.presets import Presets
from treadle.engine.settings import Setting
from treadle.live_run import LiveRun
from treadle.panel.choices import SettingChoices
from treadle.panel.commands import Json, slow_command
from treadle.panel.folder import PanelFolder
from treadle.patch_sources import Recipe
from treadle.patches import built_in, built_in_names
from treadle.plugins.ground_force.calibration import offering_calibration

CROSSFADE_S = 0.05
Values = dict[str, float | str | None]


def title_of(recipe: Recipe) -> str:
    return Path(recipe.script.name).name if recipe.script else "my patch"


def playable_names() -> list[str]:
    names = []
    for name in (*built_in_names(), *installed(PATCHES)):
        with suppress(TreadleError):
            if not any(setting.required for setting in built_in(name).settings.values()):
                names.append(name)
    return names


@dataclass(frozen=True)
class Loan:
    """A view plays something of its own; `recipe` and `values` are what it interrupted."""

    view: str
    recipe: Recipe
    values: Values
    presets: Presets


class Stage:
    def __init__(self, run: LiveRun, folder: PanelFolder) -> None:
        self.run, self.folder = run, folder
        self.loan: Loan | None = None
        # A floor calibration made in the page, for every patch from then on.
        self.calibration: Path | None = None
        self._names = playable_names()
        # By title: as the user's program gave it, and as it was last played.
        self._given: dict[str, Recipe] = {}
        self._latest: dict[str, Recipe] = {}
        self._own_recipe: Recipe | None = None
        self._built_values: Values = {}
        self._keeps_presets = run.presets.file.path is None
        self._lock = threading.RLock()
        self.notice_other_swaps()

    @property
    def recipe(self) -> Recipe:
        loan = self.loan
        return loan.recipe if loan else self.run.recipe

    def notice_other_swaps(self) -> None:
        """The user's program, or a saved file, may change the patch too."""
        if not self._lock.acquire(blocking=False):
            return
        try:
            recipe = self.run.recipe
            if recipe is not self._own_recipe:
                self.loan, self._own_recipe = None, recipe
                self._given[title_of(recipe)] = self._latest[title_of(recipe)] = recipe
                self._built_values = self.run.host.graph.values()
                try:
                    self.run.presets.open(self._presets_for(recipe))
                except TreadleError as error:
                    self.run.host.monitor.say(f"The panel's presets are left out: {error}")
        finally:
            self._lock.release()

    def describe(self) -> Json:
        recipe = self.recipe
        return {
            "title": title_of(recipe),
            "about": recipe.script.description if recipe.script else "",
            "titles": list(dict.fromkeys([*self._names, *self._given])),
            "settings": [
                self._choices(setting).describe(recipe.settings.get(name, setting.default))
                for name, setting in self._settings().items()
            ],
        }

    def has_setting(self, name: str) -> bool:
        return name in self._settings()

    @slow_command
    def choose(self, title: str) -> None:
        self._refuse_if_lent()
        if title not in (*self._names, *self._given):
            raise unknown_name("patch", title, [*self._names, *self._given])
        self._play(self._latest.get(title) or Recipe(title), {})

    @slow_command
    def pick(self, name: str, label: str) -> None:
        if name not in self._settings():
            raise unknown_name("setting", name, self._settings())
        self.change(name, self._choices(self._settings()[name]).value_of(label))

    def change(self, name: str, value: object) -> None:
        """One setting. The parameters stay where they are, unless it moves them."""
        self._refuse_if_lent()
        recipe = Recipe(self.recipe.source, {**self.recipe.settings, name: value})
        self._play(recipe, self.run.host.graph.values())

    def borrow(self, view: str, recipe: Recipe, crossfade_s: float = CROSSFADE_S) -> None:
        """Plays a view's own patch until `give_back`. Pages are not shown what it holds."""
        with self._lock:
            before = self.loan
            if not (before and before.view == view):
                self._refuse_if_lent()
            values, presets = self.run.host.graph.values(), self.run.presets.file
            self.loan = before or Loan(view, self.run.recipe, values, presets)
            try:
                self._swap(recipe, Presets(None), crossfade_s)
            except BaseException:
                self.loan = before
                raise

    def is_lent_to(self, view: str) -> bool:
        loan = self.loan
        return loan is not None and loan.view == view

    def give_back(self, view: str) -> None:
        with self._lock:
            if self.loan and self.loan.view == view:
                try:
                    if self.run.playing:
                        self._play(self.loan.recipe, self.loan.values)
                except TreadleError:  # the test's sound must not go on, nor be laid open
                    self._swap(Recipe(silence), Presets(None), CROSSFADE_S)
                    raise
                finally:
                    self.loan = None

    def _settings(self) -> dict[str, Setting]:
        return script.settings if (script := self.recipe.script) else {}

    def _choices(self, setting: Setting) -> SettingChoices:
        recipes = filter(None, (self._given.get(title_of(self.recipe)), self.recipe))
        given = [each.settings[setting.name] for each in recipes if setting.name in each.settings]
        return SettingChoices(setting, given, self.folder)

    def _refuse_if_lent(self) -> None:
        if self.loan:
            raise TreadleError("a test or a calibration is running: finish or stop it first.")

    def _presets_for(self, recipe: Recipe) -> Presets:
        if not self._keeps_presets:
            return self.loan.presets if self.loan else self.run.presets.file
        stem = re.sub(r"[^\w-]", "_", title_of(recipe).removesuffix(".py"))
        return Presets(self.folder.path / f"{stem}-presets.toml", may_be_new=True)

    def _play(self, recipe: Recipe, values: Values) -> None:
        built: Values = {}

        def carry_values(graph: Graph) -> None:
            built.update(graph.values())
            buses = (graph.patch.headphones, graph.patch.shaker)
            for name, value in values.items():
                if value is not None and built.get(name) == self._built_values.get(name):
                    with suppress(TreadleError):  # the new graph may lack it
                        node, control = graph.control(name)
                        if node not in buses:  # the engine carries those, as they are now
                            graph.overrides[node, control.name] = control.checked(value, name)

        with self._lock:
            self._swap(recipe, self._presets_for(recipe), CROSSFADE_S, carry_values)
            self._built_values, self._latest[title_of(recipe)] = built, recipe

    def _swap(
        self,
        recipe: Recipe,
        presets: Presets,
        crossfade_s: float,
        adjust: Callable[[Graph], None] | None = None,
    ) -> None:
        with ExitStack() as stack:
            if self.calibration:
                stack.enter_context(offering_calibration(self.calibration))
            self.run.swap(recipe, crossfade_s, presets=presets, adjust=adjust)
        self._own_recipe = recipe


def silence(patch: object) -> None:
    """Nothing is playing."""
