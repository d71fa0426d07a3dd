"""Holds the built-in patches: every module here has a `build` function. Packages can add more."""

import importlib
import pkgutil

from treadle.engine.errors import unknown_name
from treadle.engine.loading.entry_points import PATCHES, installed, load_entry
from treadle.engine.loading.patch_script import PatchScript


def built_in_names() -> list[str]:
    """Returns the names of the patches that come with Treadle, sorted."""
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def built_in(name: str) -> PatchScript:
    """Returns the built-in patch of this name, or else the one that an installed package offers."""
    if name in built_in_names():
        return PatchScript(name, importlib.import_module(f"{__name__}.{name}").build)
    if name not in (offered := installed(PATCHES)):
        raise unknown_name("patch", name, [*built_in_names(), *offered])
    return PatchScript(name, load_entry(offered[name]))
