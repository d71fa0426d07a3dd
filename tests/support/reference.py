"""Writes docs/plugins.md from the plugins' declarations: `python -m tests.support.reference`."""

from tests.support.paths import ROOT
from treadle.catalogue import describe_plugin, plugin_classes
from treadle.cli.listings import control_rows

PAGE = ROOT / "docs" / "plugins.md"
HEADING = """\
# Plugin reference

`python -m tests.support.reference` generates this page, and `treadle plugins NAME` prints the
same. Import them from `treadle.plugins`. [Patches](patches.md) explains the terms.
"""


def section(plugin):
    """Returns the Markdown for one plugin, from its description in the catalogue."""
    lines = [f"## {plugin['name']}", "", f"`{plugin['usage']}`", "", plugin["description"], ""]
    if rows := control_rows(plugin):
        lines += ["| Parameter | Default | Range | Meaning |", "|---|---|---|---|"]
        lines += [f"| `{name}` | {' | '.join(rest)} |" for name, *rest in rows]
    return "\n".join(lines).strip() + "\n"


def text():
    """Returns the whole plugin reference as Markdown."""
    plugins = sorted(map(describe_plugin, plugin_classes()), key=lambda plugin: plugin["name"])
    index = " · ".join(f"[{each['name']}](#{each['name'].lower()})" for each in plugins)
    return "\n".join([HEADING, f"{index}\n", *map(section, plugins)])


if __name__ == "__main__":
    PAGE.write_text(text(), "utf-8")
