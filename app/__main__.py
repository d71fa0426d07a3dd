"""The entry point. It imports nothing until it can answer Ctrl-C quietly."""

import signal
import sys


def main() -> None:
    try:
        from treadle.cli import main as run_command

        run_command()
    except KeyboardInterrupt:
        sys.exit(128 + signal.SIGINT)


if __name__ == "__main__":
    main()
