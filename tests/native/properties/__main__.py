"""Runs property-based tests, with seeded random input, on every kind of node in
tests/support/examples/."""

import argparse
import logging
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from tests.native.properties.checks import faults, faults_of_one_run
from tests.native.properties.trial import Trial
from tests.support.everything import everything
from treadle.engine.graph.graph import Graph

# These plugins are slow to start, so they get a third of the seeds.
START_A_PROCESS = ("Pyo", "Transfer")


def main():
    """Runs the property-based tests that the command line asks for, and tells whether any found a
    fault."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("plugins", nargs="*", help="class names; all, if there is none")
    parser.add_argument("--seeds", type=int, default=6, help="how many trials each gets")
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--once", action="store_true", help="one run, and no wait for silence")
    options = parser.parse_args()
    logging.disable()  # the notices of clipping microphones and the like
    failed = False
    with tempfile.TemporaryDirectory() as folder:
        examples = defaultdict(list)
        for node in Graph(everything(Path(folder))).nodes:
            examples[type(node).__name__].append(node)
        if unknown := set(options.plugins) - set(examples):
            parser.error(f"no example has {', '.join(unknown)}: there are {', '.join(examples)}")
        for plugin in options.plugins or sorted(examples):
            started_s, nodes = time.process_time(), examples[plugin]
            seeds = range(options.first_seed, options.first_seed + options.seeds)
            for seed in seeds[::3] if plugin in START_A_PROCESS else seeds:
                trial = Trial(nodes[seed % len(nodes)], seed)
                for fault in faults_of_one_run(trial) if options.once else faults(trial):
                    print(f"FAULT {plugin}, {trial}: {fault}", flush=True)
                    failed = True
            print(f"{plugin}: {time.process_time() - started_s:.1f} s", flush=True)
    return failed


if __name__ == "__main__":
    sys.exit(main())
