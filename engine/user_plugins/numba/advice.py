"""Suggests what the author of a line that does not compile most likely meant."""

import re

from treadle.engine.user_plugins.numba.state import Layout

# The latest major and minor version of Numba that Treadle has been tested with.
MAX_TESTED_VERSION = (0, 68)
VERSION_ADVICE = (
    "The installed Numba may be too new for this Treadle: upgrade Treadle, or run "
    f"`pip install 'numba=={MAX_TESTED_VERSION[0]}.{MAX_TESTED_VERSION[1]}.*'`"
)
# Hints, by a pattern in the reason for the refusal, which is followed by the line of code.
_BY_REASON = {
    r"no clip\((float|int)|would allocate.*\bclip\(": (
        "For one number, write min(max(value, low), high)."
    ),
    r"no [gs]etitem\([^()]*\([^()]*\), float": "An index is a whole number: write int(...).",
    r"there is no field|Field '\w+' was not found": (
        "A note has offset, key, channel and velocity. An event has offset, kind, index and values."
    ),
}


def advice_on(layout: Layout, code: str, reason: str) -> str | None:
    """Returns a hint for a line of code that was refused for this reason, if there is one."""
    for name, bracket in re.findall(r"\bself\.(\w+)\s*(\[?)", code):
        if name in layout.choices:
            if bracket:
                return f"self.{name} is one index for the whole block: leave out the [...]."
        elif name in (*layout.parameters, *layout.triggers) and not bracket:
            return f"self.{name} has a value for each frame: did you mean self.{name}[i]?"
    refusal = f"{reason}: {code}"
    return next((text for pattern, text in _BY_REASON.items() if re.search(pattern, refusal)), None)
