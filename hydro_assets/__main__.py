"""`python -m hydro_assets` is `hydro`."""

import sys

from hydro_assets.cli import main

if __name__ == "__main__":
    sys.exit(main())
