"""The cffi build, and the map from folders to packages. Metadata is in pyproject.toml."""

from pathlib import Path

from setuptools import setup

ROOTS = {
    "app": "treadle",
    "engine": "treadle.engine",
    "plugins": "treadle.plugins",
    "studio": "treadle.studio",
    "patches": "treadle.patches",
    "native/include": "treadle.include",
}
FOLDERS = {
    ".".join([package, *folder.relative_to(root).parts]): folder.as_posix()
    for root, package in ROOTS.items()
    for folder in (Path(root), *Path(root).rglob("*"))
    if folder.is_dir() and "__pycache__" not in folder.parts
}
DATA = ["*.toml", "*.voice", "*.object", "*.npz", "*.model", "LICENSE*"]
PANEL = ["*.html", "*.css", "*.js", "*.svg"]

setup(
    packages=sorted(FOLDERS),
    package_dir=FOLDERS,
    package_data={"": [*DATA, *PANEL, "*.h", "*.pyi", "py.typed"]},
    cffi_modules=["native/build_module.py:describe"],
)
