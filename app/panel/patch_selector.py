"""Chooses the patch that the panel's engine plays: the user's, or a temporary one for a listening
test.
"""

import threading
from collections.abc import Collection, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path

from treadle.engine.control.presets import Presets
from treadle.engine.errors import TreadleError, unknown_name
from treadle.engine.graph.graph import Graph, Values
from treadle.engine.loading.entry_points import PATCHES, installed
from treadle.engine.loading.settings import Setting
from treadle.engine.runtime.carry_over import is_of_a_bus
from treadle.live.session import Adjust, Session
from treadle.panel.choices import SettingChoices
from treadle.panel.commands import Json, slow_command
from treadle.panel.folder import PanelFolder
from treadle.panel.preset_files import PresetFiles
from treadle.patch_sources import Recipe
from treadle.patches import built_in, built_in_names
from treadle.plugins.ground_force.calibration import offering_calibration

CROSSFADE_S = 0.05


def title_of(recipe: Recipe) -> str:
    return Path(recipe.script.name).name if recipe.script else "my patch"


def playable_names() -> list[str]:
    """Returns the built-in and installed patches that need no setting to play."""
    names = []
    for name in (*built_in_names(), *installed(PATCHES)):
        with suppress(TreadleError):
            if not any(setting.required for setting in built_in(name).settings.values()):
                names.append(name)
    return names


@dataclass(frozen=True)
class Override:
    """Records which panel view is playing a temporary patch, and the user's patch and parameter
    values to restore afterwards.
    """

    view: str
    recipe: Recipe
    values: Values


class PatchSelector:
    """Swaps the playing patch and its settings as the browser page asks.

    A view can also override the user's patch with a temporary one, as for a listening test.
    """

    def __init__(self, session: Session, folder: PanelFolder) -> None:
        self.session, self.folder = session, folder
        self.override: Override | None = None
        # A floor calibration made in the page, for every patch from then on.
        self.calibration: Path | None = None
        self._names = playable_names()
        # By title: as the user's program gave it, and as it was last played.
        self._given: dict[str, Recipe] = {}
        self._latest: dict[str, Recipe] = {}
        self._own_recipe: Recipe | None = None
        self._built_values: Values = {}
        self._presets = PresetFiles(session.presets.file, folder)
        self._lock = threading.RLock()
        self.notice_other_swaps()

    @property
    def recipe(self) -> Recipe:
        override = self.override
        return override.recipe if override else self.session.recipe

    def notice_other_swaps(self) -> None:
        """Updates the selector if the patch was swapped from outside the panel, by the user's
        program or by the reload of a saved file.
        """
        if not self._lock.acquire(blocking=False):
            return
        try:
            recipe = self.session.recipe
            if recipe is not self._own_recipe:
                self.override, self._own_recipe = None, recipe
                self._given[title_of(recipe)] = self._latest[title_of(recipe)] = recipe
                self._built_values = self.session.built_values
                self.session.presets.open(self._presets_for(recipe))
        finally:
            self._lock.release()

    def close(self) -> None:
        """Restores the user's patch if a view has temporarily replaced it.

        It does nothing while another thread is building a patch, since that build may be stuck.
        """
        if self.override and self._lock.acquire(blocking=False):
            try:
                self.end_override(self.override.view)
            except TreadleError as error:
                self.session.host.monitor.log(f"The patch cannot be played again: {error}")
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
        now = override.values if (override := self.override) else self.session.host.values()
        for name, setting in recipe.script.settings.items() if recipe.script else ():
            with self.showing(f"the setting {name}"):
                value = recipe.settings.get(name, setting.default)
                shown = self._choices(setting).describe(value)
                moved_to = now.get(self._twin_of(name, value))
                yield shown | {"value": moved_to} if moved_to in (shown["choices"] or ()) else shown

    def _twin_of(self, name: str, value: object) -> str:
        """Returns the name of the choice parameter that the setting `name` initialised to `value`.

        For the setting `surface`, that may be `steps.surface`. Returns "" if there is none.
        """
        for parameter, built in self._built_values.items() if isinstance(value, str) else ():
            if parameter.endswith(f".{name}") and built == value:
                return parameter
        return ""

    @contextmanager
    def showing(self, what: str) -> Iterator[None]:
        """Catches and logs an exception in a `with` block that prepares the part `what` of the
        page.

        The rest of the page, including the mute button, then still works.
        """
        try:
            yield
        except Exception as failure:
            self.session.host.monitor.log_once(f"The panel cannot show {what}: {failure!r}")

    def require_presets(self) -> None:
        """Makes the current patch's presets file the active one, or raises if it cannot be read.

        This retries a file that was skipped earlier because of an error.
        """
        with self._lock:
            self.refuse_if_overridden()
            self.session.presets.open(self._presets.open(title_of(self.recipe)))

    def has_setting(self, name: str) -> bool:
        return name in self._settings()

    @slow_command
    def choose(self, title: str) -> None:
        self.refuse_if_overridden()
        if title not in (*self._names, *self._given):
            raise unknown_name("patch", title, [*self._names, *self._given])
        self._play(self._latest.get(title) or Recipe(title))

    @slow_command
    def pick(self, name: str, label: str) -> None:
        if name not in self._settings():
            raise unknown_name("setting", name, self._settings())
        self.change(name, self._choices(self._settings()[name]).value_of(label))

    def change(self, name: str, value: object) -> None:
        """Rebuilds the patch with one setting changed.

        Parameters keep their current values, except those whose starting value the setting changes.
        """
        self.refuse_if_overridden()
        recipe = Recipe(self.recipe.source, {**self.recipe.settings, name: value})
        twin = self._twin_of(name, self.recipe.settings.get(name, self._settings()[name].default))
        self._play(recipe, lambda graph: self._unchanged_in(graph) - {twin})

    def start_override(self, view: str, recipe: Recipe, crossfade_s: float = CROSSFADE_S) -> None:
        """Replaces the user's patch with a temporary one for `view`, until `end_override`.

        Pages are not shown the temporary patch's nodes.
        """
        with self._lock:
            before = self.override
            if not (before and before.view == view):
                self.refuse_if_overridden()
            self.override = before or Override(
                view, self.session.recipe, self.session.host.values()
            )
            try:
                self._swap(recipe, Presets(None), None, crossfade_s)
            except BaseException:
                self.override = before
                raise

    def is_overridden_by(self, view: str) -> bool:
        override = self.override
        return override is not None and override.view == view

    def end_override(self, view: str) -> None:
        with self._lock:
            if self.override and self.override.view == view:
                try:
                    if self.session.playing:
                        self._play(
                            self.override.recipe, partial(self._restore, self.override.values)
                        )
                except TreadleError:  # the test's sound must not go on, nor be laid open
                    self._swap(Recipe(silence), Presets(None))
                    raise
                finally:
                    self.override = None

    def _settings(self) -> dict[str, Setting]:
        return script.settings if (script := self.recipe.script) else {}

    def _choices(self, setting: Setting) -> SettingChoices:
        recipes = filter(None, (self._given.get(title_of(self.recipe)), self.recipe))
        given = [each.settings[setting.name] for each in recipes if setting.name in each.settings]
        return SettingChoices(setting, given, self.folder)

    def refuse_if_overridden(self) -> None:
        if self.override:
            raise TreadleError("a test or a calibration is running: finish or stop it first.")

    def refuse_if_unheard(self) -> None:
        """Raises unless the sound device is playing. A hung sound server counts as not playing."""
        if not self.session.backend.running or self.session.host.device_is_away:
            raise TreadleError("the sound device is away: answer when it is back and you can hear.")

    def _presets_for(self, recipe: Recipe) -> Presets:
        try:
            return self._presets.open(title_of(recipe))
        except TreadleError as error:
            self.session.host.monitor.log_once(f"The panel's presets are left out: {error}")
            return self._presets.given

    def _play(self, recipe: Recipe, adjust: Adjust | None = None) -> None:
        with self._lock:
            self._swap(recipe, self._presets_for(recipe), adjust)
            self._built_values, self._latest[title_of(recipe)] = self.session.built_values, recipe

    def _unchanged_in(self, graph: Graph) -> set[str]:
        """Returns the names of the parameters whose starting value in `graph` is the same as in the
        previously built patch.

        Those of the headphone and shaker buses are left out.
        """
        return {
            name
            for name, value in graph.starting_values().items()
            if value is not None and value == self._built_values.get(name) and not is_of_a_bus(name)
        }

    def _restore(self, values: Values, graph: Graph) -> Collection[str]:
        """Gives a rebuilt graph the parameter values that were saved when a view replaced the
        patch.

        Returns an empty collection, since no parameter is to carry over from the playing graph.
        """
        for name in self._unchanged_in(graph) & values.keys():
            with suppress(TreadleError):  # its range or its choices may have changed
                graph.start_with(name, values[name])
        return ()

    def _swap(
        self,
        recipe: Recipe,
        presets: Presets,
        adjust: Adjust | None = None,
        crossfade_s: float = CROSSFADE_S,
    ) -> None:
        with ExitStack() as stack:
            if self.calibration:
                stack.enter_context(offering_calibration(self.calibration))
            self.session.swap(recipe, crossfade_s, presets=presets, adjust=adjust)
        self._own_recipe = recipe


def silence(patch: object) -> None:
    """Builds an empty patch."""
