"""The built-in patches: every module here has a `build` function."""

import importlib
import pkgutil

from treadle.engine.errors import unknown_name
from treadle.engine.patch_script import PatchScript


def built_in_names() -> list[str]:
    return sorted(module.name for module in pkgutil.iter_modules(__path__))


def built_in(name: str) -> PatchScript:
    if name not in built_in_names():
        raise unknown_name("patch", name, built_in_names())
    return PatchScript(name, importlib.import_module(f"{__name__}.{name}").build)
