"""The `h5q` command."""

import signal
import sys

from h5q import _native


def main() -> int:
    """Run the command line and return its exit status."""
    # Python's own handler would only run once the search is over.
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    return _native.run(["h5q", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
