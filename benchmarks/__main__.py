"""Times Treadle beside every comparable audio program that is installed.

A run of all the parts rewrites the speed figures in the manual.
"""

import argparse
import os

from benchmarks.speed import (
    binaural,
    chain,
    contest,
    full_load,
    grains,
    modal_bank,
    page,
    reverb,
    scaling,
)

JOBS = {
    "modal": modal_bank.JOB,
    "convolution": reverb.JOB,
    "hrtf": binaural.JOB,
    "grains": grains.UNPITCHED,
    "pitched-grains": grains.PITCHED,
    "chain": chain.JOB,
}
PARTS = [*JOBS, "everything", "scaling"]
# The last two parts have no peer to be fair to, and long runs.
MAX_LONG_ROUNDS = 3


def show(section: str) -> None:
    """Prints one section of the results, and flushes standard output."""
    print(section, end="\n\n", flush=True)


def main() -> None:
    """Runs the parts that the command line asks for, and writes the page after a whole run."""
    other_load = os.getloadavg()[0]
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--only", nargs="+", choices=PARTS, help="print these, and write nothing")
    parser.add_argument("--rounds", type=int, default=contest.ROUNDS, help="the best one counts")
    options = parser.parse_args()
    parts, long_rounds = options.only or PARTS, min(options.rounds, MAX_LONG_ROUNDS)
    if options.rounds < 1:
        parser.error("--rounds must be at least 1")

    fmas_per_s, results = 0.0, []
    for job in (job for name, job in JOBS.items() if name in parts):
        fmas_per_s = max(fmas_per_s, contest.fmas_per_s())
        results.append(contest.run_contest(job, options.rounds))
        show(page.job_section(results[-1], fmas_per_s))
    if "everything" in parts:
        show(page.load_section(loads := full_load.measure(long_rounds)))
    if "scaling" in parts:
        show(page.growth_section(growths := scaling.measure(long_rounds)))
    if not options.only:
        page.write(page.Figures(fmas_per_s, other_load, results, loads, growths))
        print(f"Wrote {page.PAGE} and {page.CHART}")


if __name__ == "__main__":
    main()
