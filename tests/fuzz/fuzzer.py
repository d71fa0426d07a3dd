"""Fuzzes Treadle's file readers with mutated files, and plays those that load. Exits with 1 on any
fault.

A fault is any outcome but a TreadleError or finite sound: another exception, a warning, a hang, or
NaN from a node. Files that cause faults are kept in the output folder. After a crash in C, the file
that caused it is `input.toml` there.
"""

import argparse
import faulthandler
import logging
import resource
import signal
import sys
import tempfile
import time
import traceback
import warnings
from collections import Counter
from pathlib import Path
from random import Random

from tests.fuzz import mutations as mutations
from tests.fuzz.targets import TARGETS, Target, write_referenced_files
from treadle import TreadleError
from treadle.engine.control.osc_packets import Malformed
from treadle.engine.files.text import decode

HANG_CPU_S = 5.0
MEMORY_CAP_BYTES = 6 * 2**30
# A scene and its sounds are known by this extension. No other reader minds it.
INPUT = "input.toml"


class Hang(BaseException):
    """A Hang is raised when a reader takes too long.

    It is not an Exception, which a reader might catch and report as a damaged file.
    """


def hang(*_: object) -> None:
    """Raises Hang, as the handler of the CPU timer's signal."""
    raise Hang


def mutant(target: Target, examples: list[bytes], rng: Random) -> bytes:
    """Returns one of the examples with random changes of a kind that suits its format."""
    content, other = rng.choices(examples, k=2)
    way = rng.random()
    if way > 0.15 and content.startswith(b"PK"):
        with warnings.catch_warnings(action="ignore"):
            return mutations.changed_zip(content, rng)
    if way > 0.15 and target.is_text:
        text = decode(content, Path())
        if way > 0.75 and "format = " in text:
            return mutations.with_probes(text, rng)
        return mutations.changed_text(text, decode(other, Path()), rng)
    return mutations.changed_bytes(content, other, rng)


def loads(target: Target, content: bytes, path: Path) -> bool:
    """Gives `content` to the target's reader, and tells whether it loaded or was refused.

    A number that is refused as out of range is moved to its bound and tried again. A fault raises.
    """
    while True:
        path.write_bytes(content)
        try:
            with warnings.catch_warnings(action="error"):
                target.use(path)
        except (TreadleError, Malformed) as error:
            content, refused = mutations.at_its_bound(content, str(error)), content
            if content == refused:
                return False
        else:
            return True


def fuzz(name: str, seed: int, cpu_s: float, folder: Path) -> Counter[str]:
    """Fuzzes one target for `cpu_s`, and returns the counts of loads, refusals and faults.

    The first file to cause each distinct fault is kept in `folder`.
    """
    target, path, counts = TARGETS[name], folder / INPUT, Counter[str]()
    examples = [example for example in target.examples() if loads(target, example, path)]
    seen, end_s = set(), time.process_time() + cpu_s
    while time.process_time() < end_s:
        case = f"{name}-{seed}-{counts.total()}"
        content = mutant(target, examples, Random(case))
        signal.setitimer(signal.ITIMER_PROF, HANG_CPU_S)
        try:
            counts["loaded" if loads(target, content, path) else "refused"] += 1
        except (Exception, Hang) as error:
            counts["faults"] += 1
            frames = traceback.extract_tb(error.__traceback__)
            ours = [each for each in frames if "site-packages" not in each.filename]
            place = " < ".join(f"{Path(it.filename).name}:{it.lineno}" for it in ours[:-4:-1])
            if (type(error), place) not in seen:
                seen.add((type(error), place))
                path.rename(folder / f"{case}.toml")
                print(f"{case}: {place}: {error!a:.250}", file=sys.stderr)
        finally:
            signal.setitimer(signal.ITIMER_PROF, 0)
    return counts


def main() -> None:
    """Fuzzes the targets named on the command line, and prints a table of the counts."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("targets", nargs="*", help=f"by default all: {' '.join(TARGETS)}")
    parser.add_argument("--seconds", type=float, default=10, help="of CPU, for each target")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--folder", type=Path, help="an existing one; by default a new one")
    arguments = parser.parse_args()
    if unknown := set(arguments.targets) - set(TARGETS):
        parser.error(f"unknown targets: {' '.join(unknown)}")
    folder = arguments.folder or Path(tempfile.mkdtemp(prefix="treadle-fuzz-"))
    write_referenced_files(folder)
    faulthandler.enable()
    logging.disable()
    signal.signal(signal.SIGPROF, hang)
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_CAP_BYTES, MEMORY_CAP_BYTES))
    print(
        f"Faults are kept in {folder}.\n\n| Reader | Loaded | Refused | Faults |\n|---|---|---|---|"
    )
    total = Counter[str]()
    for name in arguments.targets or TARGETS:
        total += (counts := fuzz(name, arguments.seed, arguments.seconds, folder))
        print(f"| {name} | {counts['loaded']} | {counts['refused']} | {counts['faults']} |")
        sys.stdout.flush()
    print(f"| all | {total['loaded']} | {total['refused']} | {total['faults']} |")
    sys.exit(total["faults"] > 0)


if __name__ == "__main__":
    main()
