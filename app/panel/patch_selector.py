"""Which patch the panel's engine plays: the user's choice, or for a while a test's own."""

import threading
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from treadle.engine.control.presets import Presets
from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.graph import Graph
from treadle.engine.graph.parameter import checked_value
from treadle.engine.loading.entry_points import PATCHES, installed
from treadle.engine.loading.settings import Setting
from treadle.live.bus_values import is_of_a_bus
from treadle.live.session import Session
from treadle.panel.choices import SettingChoices
from treadle.panel.commands import Json, slow_command
from treadle.panel.folder import PanelFolder
from treadle.panel.preset_files import PresetFiles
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


class Stage:
    def __init__(self, run: Session, folder: PanelFolder) -> None:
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
        self._presets = PresetFiles(run.presets.file, folder)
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
                self._built_values = self.run.built_values
                self.run.presets.open(self._presets_for(recipe))
        finally:
            self._lock.release()

    def close(self) -> None:
        """Ends a loan, unless a patch is stuck in its `build`."""
        if self.loan and self._lock.acquire(blocking=False):
            try:
                self.give_back(self.loan.view)
            except TreadleError as error:
                self.run.host.monitor.log(f"The patch cannot be played again: {error}")
            finally:
                self._lock.release()

    def describe(self) -> Json:
        recipe = self.recipe
        return {
            "title": title_of(recipe),
            "about": recipe.script.description if recipe.script else "",
            "titles": list(dict.fromkeys([*self._names, *self._given])),
            "settings": list(self._described_settings(recipe)),
        }

    def _described_settings(self, recipe: Recipe) -> Iterator[Json]:
        now = loan.values if (loan := self.loan) else self.run.host.graph.values()
        for name, setting in recipe.script.settings.items() if recipe.script else ():
            with self.showing(f"the setting {name}"):
                value = recipe.settings.get(name, setting.default)
                shown = self._choices(setting).describe(value)
                moved_to = now.get(self._twin_of(name, value))
                yield shown | {"value": moved_to} if moved_to in (shown["choices"] or ()) else shown

    def _twin_of(self, name: str, value: object) -> str:
        """The choice that a setting only starts off, as surface does steps.surface, or ""."""
        for parameter, built in self._built_values.items() if isinstance(value, str) else ():
            if parameter.endswith(f".{name}") and built == value:
                return parameter
        return ""

    @contextmanager
    def showing(self, what: str) -> Iterator[None]:
        """A user's patch may break one part of the page. The rest, and the mute, must work."""
        try:
            yield
        except Exception as failure:
            self.run.host.monitor.log_once(f"The panel cannot show {what}: {failure!r}")

    def require_presets(self) -> None:
        """Tries the file again if it was left out, and says what is still wrong with it."""
        with self._lock:
            self.refuse_if_lent()
            self.run.presets.open(self._presets.open(title_of(self.recipe)))

    def has_setting(self, name: str) -> bool:
        return name in self._settings()

    @slow_command
    def choose(self, title: str) -> None:
        self.refuse_if_lent()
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
        self.refuse_if_lent()
        recipe = Recipe(self.recipe.source, {**self.recipe.settings, name: value})
        host = self.run.host
        old = host.graph
        before = old.values()
        twin = self._twin_of(name, self.recipe.settings.get(name, self._settings()[name].default))
        self._play(recipe, before | {twin: None})
        # What was moved during the build has reached only the old graph.
        for parameter, now in old.values().items():
            if now != before[parameter] and not is_of_a_bus(parameter):
                with suppress(TreadleError):  # the new graph may lack it
                    host.set(parameter, now)

    def borrow(self, view: str, recipe: Recipe, crossfade_s: float = CROSSFADE_S) -> None:
        """Plays a view's own patch until `give_back`. Pages are not shown what it holds."""
        with self._lock:
            before = self.loan
            if not (before and before.view == view):
                self.refuse_if_lent()
            self.loan = before or Loan(view, self.run.recipe, self.run.host.graph.values())
            try:
                self._swap(recipe, Presets(None), {}, crossfade_s)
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
                    self._swap(Recipe(silence), Presets(None), {})
                    raise
                finally:
                    self.loan = None

    def _settings(self) -> dict[str, Setting]:
        return script.settings if (script := self.recipe.script) else {}

    def _choices(self, setting: Setting) -> SettingChoices:
        recipes = filter(None, (self._given.get(title_of(self.recipe)), self.recipe))
        given = [each.settings[setting.name] for each in recipes if setting.name in each.settings]
        return SettingChoices(setting, given, self.folder)

    def refuse_if_lent(self) -> None:
        if self.loan:
            raise TreadleError("a test or a calibration is running: finish or stop it first.")

    def refuse_if_unheard(self) -> None:
        """A server that hangs still counts as running."""
        if not self.run.backend.running or self.run.host.device_is_away:
            raise TreadleError("the sound device is away: answer when it is back and you can hear.")

    def _presets_for(self, recipe: Recipe) -> Presets:
        try:
            return self._presets.open(title_of(recipe))
        except TreadleError as error:
            self.run.host.monitor.log_once(f"The panel's presets are left out: {error}")
            return self._presets.given

    def _play(self, recipe: Recipe, values: Values) -> None:
        with self._lock:
            self._swap(recipe, self._presets_for(recipe), values)
            self._built_values, self._latest[title_of(recipe)] = self.run.built_values, recipe

    def _carry(self, values: Values, graph: Graph) -> None:
        """Into a new graph, wherever it asks for nothing new. The run carries the buses."""
        built = graph.values()
        for name, value in values.items():
            if value is None or is_of_a_bus(name) or (asked := built.get(name)) is None:
                continue
            if asked == self._built_values.get(name):
                with suppress(TreadleError):  # its range or its choices may have changed
                    node, control = graph.control(name)
                    graph.overrides[node, control.name] = checked_value(control, value, name)

    def _swap(
        self, recipe: Recipe, presets: Presets, values: Values, crossfade_s: float = CROSSFADE_S
    ) -> None:
        with ExitStack() as stack:
            if self.calibration:
                stack.enter_context(offering_calibration(self.calibration))
            self.run.swap(recipe, crossfade_s, presets=presets, adjust=partial(self._carry, values))
        self._own_recipe = recipe


def silence(patch: object) -> None:
    """Nothing is playing."""
