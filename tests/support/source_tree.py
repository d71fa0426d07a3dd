"""Reads which files of a source tree import which, in Python, C and JavaScript.

A tree is a dict of texts by their paths from the top of the repository, so that a test can plant a
fault in a copy. A graph is a dict that gives, for each file or module, the set that it imports.
"""

import ast
import graphlib
import os
import posixpath
import re
from collections import Counter
from functools import cache
from importlib.util import resolve_name
from pathlib import Path, PurePosixPath

from tests.support.paths import ROOT

C_SUFFIXES = (".c", ".cpp", ".h", ".inc")
SOURCE_SUFFIXES = (".py", ".pyi", ".js", *C_SUFFIXES)
# The package that each top-level folder is installed as. The others keep their names.
PACKAGES = {
    "app": "treadle",
    **{name: f"treadle.{name}" for name in ("engine", "patches", "plugins", "studio")},
}
FOLDERS = (*PACKAGES, "benchmarks", "examples", "native", "scripts", "tests")
INCLUDE_FOLDERS = ("native", "native/include")
C_INCLUDE = re.compile(r'^\s*#\s*include\s*"([^"]+)"', re.MULTILINE)
JS_IMPORT = re.compile(r"""\b(?:from|import)\s*\(?\s*["'`](\.{1,2}/[^"'`]+)["'`]""")
DOTTED_NAME = re.compile(r"(?<![\w./])(?:benchmarks|tests)(?:\.\w+)+")
FROM_IMPORT = re.compile(r"\bfrom ([\w.]+) import \(?\s*(\w+(?:,\s*\w+)*)")


@cache
def read_tree():
    """Returns the text of each file in the repository's source folders, by relative path. Files
    that are not source code have empty text."""
    tree = {}
    for folder, inner, names in (found for top in FOLDERS for found in os.walk(ROOT / top)):
        inner[:] = [name for name in inner if name != "__pycache__" and name[0] != "."]
        for path in (Path(folder, name) for name in names if name[0] != "."):
            text = path.read_text("utf-8") if path.suffix in SOURCE_SUFFIXES else ""
            tree[path.relative_to(ROOT).as_posix()] = text
    return tree


def source_folder_sizes(tree):
    """Returns the number of files, of any kind, directly in each folder that holds source code."""
    sizes = Counter(map(posixpath.dirname, tree))
    folders = {posixpath.dirname(path) for path in tree if path.endswith(SOURCE_SUFFIXES)}
    return {folder: sizes[folder] for folder in folders}


def module_name(path):
    """Returns the name under which the Python file at `path` is imported."""
    top, *rest = PurePosixPath(path).with_suffix("").parts
    return ".".join([PACKAGES.get(top, top), *rest]).removesuffix(".__init__")


@cache
def syntax_nodes(source):
    """Returns the import statements and the string constants of Python source, at any depth."""
    nodes = list(ast.walk(ast.parse(source)))
    statements = {node.value for node in nodes if isinstance(node, ast.Expr)}
    constants = (node for node in nodes if isinstance(node, ast.Constant))
    strings = [it.value for it in constants if isinstance(it.value, str) and it not in statements]
    return [node for node in nodes if isinstance(node, ast.Import | ast.ImportFrom)], strings


def imported_names(source, package=None):
    """Yields the full name of all that Python source imports: `from a import b` gives a.b.

    Imports inside functions and under TYPE_CHECKING count. Relative ones start from `package`.
    """
    for node in syntax_nodes(source)[0]:
        if isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            yield from (f"{module}.{alias.name}" for alias in node.names)
        else:
            yield from (alias.name for alias in node.names)


def names_in_strings(source):
    """Yields the names under `tests` and `benchmarks` that the strings of Python source hold.

    That finds programs for `python -c`, and modules for `python -m` or `import_module`. Docstrings
    do not count.
    """
    for string in syntax_nodes(source)[1]:
        for module, names in FROM_IMPORT.findall(string):
            if module.partition(".")[0] in ("benchmarks", "tests"):
                yield from (f"{module}.{name}" for name in re.findall(r"\w+", names))
        yield from DOTTED_NAME.findall(FROM_IMPORT.sub("", string))


def imports_of(path, source):
    """Returns the full names that the Python file at `path` imports."""
    package = module_name(posixpath.join(posixpath.dirname(path), "__init__.py"))
    return list(imported_names(source, package))


def python_graph(tree):
    """Returns the graph of the tree's Python modules, in which a stub stands for a compiled one.

    To import a module is also to import the packages around it, except for those that the importer
    is in itself, which Python has already begun to load.
    """
    paths = {module_name(path): path for path in tree if path.endswith((".py", ".pyi"))}
    graph = {module: set() for module in paths}
    for module, path in paths.items():
        for name in imports_of(path, tree[path]):
            parts = name.split(".")
            prefixes = (".".join(parts[:count]) for count in range(len(parts), 0, -1))
            if found := [prefix for prefix in prefixes if prefix in paths]:
                around = [it for it in found[1:] if not f"{module}.".startswith(f"{it}.")]
                graph[module] |= {found[0], *around} - {module}
    return graph


def file_graph(tree, suffixes, pattern, search_folders=()):
    """Returns the graph of the files with these suffixes, in which `pattern` finds the imports.

    A name is looked for beside the importing file, and then in each of `search_folders`.
    """
    graph = {path: set() for path in tree if path.endswith(suffixes)}
    for path, imported in graph.items():
        for name in pattern.findall(tree[path]):
            folders = (posixpath.dirname(path), *search_folders)
            candidates = (posixpath.normpath(f"{folder}/{name}") for folder in folders)
            imported.update([candidate for candidate in candidates if candidate in graph][:1])
    return graph


def c_graph(tree):
    """Returns the graph of the tree's C files, by their quoted includes."""
    return file_graph(tree, C_SUFFIXES, C_INCLUDE, INCLUDE_FOLDERS)


def js_graph(tree):
    """Returns the graph of the tree's JavaScript modules, by static and dynamic imports."""
    return file_graph(tree, (".js",), JS_IMPORT)


def find_circle(graph):
    """Returns an import cycle as a list in which each entry imports the next, or [] if there is
    none."""
    try:
        graphlib.TopologicalSorter(graph).prepare()
    except graphlib.CycleError as error:
        return error.args[1][::-1]
    return []
