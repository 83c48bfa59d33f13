"""The `atwood` command."""

import signal
import sys

from . import _core


def main() -> None:
    # The command catches Ctrl-C itself where it has a checkpoint to write.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    sys.exit(_core.command(["atwood", *sys.argv[1:]]))


if __name__ == "__main__":
    main()
