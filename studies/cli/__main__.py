"""Lets `python -m studies.cli` stand in for `lvcosim`."""

from studies.cli import main

if __name__ == "__main__":
    main()
