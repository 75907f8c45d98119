"""Install lvcosim in a virtual environment, then run its demo or its tests. It needs only Python 3.11 or later.

    python quickstart.py demo
    python quickstart.py test

Further words go to `lvcosim demo` or to pytest. The environment is `.venv`, or the folder that LVCOSIM_VENV names.
"""

import os
import subprocess
import sys
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parent
JOBS = {
    "demo": (".", ["studies.cli", "demo"]),
    "test": (".[test]", ["pytest", "-n", "auto"]),
}


def main(words: list[str]) -> int | str:
    if not words or words[0] not in JOBS:
        return __doc__
    if sys.version_info < (3, 11):  # noqa: UP036 - nothing has checked the version yet
        return f"lvcosim needs Python 3.11 or later, and this is {sys.version.split()[0]}."
    requirement, command = JOBS[words[0]]
    folder = ROOT / os.environ.get("LVCOSIM_VENV", ".venv")
    python = folder / ("Scripts/python.exe" if os.name == "nt" else "bin/python")
    if not any(python.parent.glob("pip*")):
        venv.create(folder, with_pip=True)
    print(f"Installing lvcosim in {folder}. The first time takes a minute or two.", flush=True)
    install = ["pip", "install", "--quiet", "--disable-pip-version-check", "--editable", requirement]
    for step in (install, [*command, *words[1:]]):
        if status := subprocess.call([python, "-m", *step], cwd=ROOT):
            return status
    return 0


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
