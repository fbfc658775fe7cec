"""``python -m quakecube``."""

from quakecube.cli import main

if __name__ == "__main__":
    main()
