"""Starts the `treadle` command. It imports nothing slow until it can handle Ctrl-C quietly."""

import signal
import sys


def main() -> None:
    """Runs the command line, and exits without a traceback on Ctrl-C."""
    try:
        from treadle.cli import main as run_command

        run_command()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
