"""`python -m pwvtui` is the `pwvtui` command."""

import sys

from pwvtui.cli.main import main

if __name__ == "__main__":
    sys.exit(main())
