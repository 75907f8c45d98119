"""Record a release's surface and results in `recorded`. What is recorded from a release is never rewritten.

Copy this folder into the `tests` of a checkout of the release, and run `python -m tests.release.record` there.
"""

import json
from pathlib import Path

import studies
from tests.release import reference, surface

HERE = Path(__file__).resolve().parent


def lines(value, depth):
    """JSON with a line for each entry down to `depth`."""
    if depth == 0 or not isinstance(value, dict) or not value:
        return json.dumps(value, separators=(",", ":"))
    entries = (f"{json.dumps(key)}: {lines(item, depth - 1)}" for key, item in value.items())
    return "{\n" + ",\n".join(entries) + "\n}"


def write(name, content):
    (HERE / "recorded" / f"{name}.json").write_text(lines(content, 2) + "\n", encoding="utf-8", newline="\n")


def rounded(table):
    return {
        column: [round(value, 7) if isinstance(value, float) else value for value in values]
        for column, values in reference.columns_of(table).items()
    }


if __name__ == "__main__":
    assert Path(studies.__file__).resolve().is_relative_to(HERE.parents[1]), "another checkout was imported"
    write(
        "surface",
        {"python": surface.python_names(), "study": surface.study_keys(), "commands": surface.commands()},
    )
    for study in (*reference.PASSIVE, *reference.FLEXIBLE, "hosting", "power-flow"):
        write(study, {name: rounded(table) for name, table in reference.tables_of(study).items()})
