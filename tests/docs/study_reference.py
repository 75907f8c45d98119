"""The key tables of docs/study-file.md, from the schema. `python -m tests.docs.study_reference` rewrites them."""

import datetime as dt
import json
from pathlib import Path
from typing import get_args

from pydantic import BaseModel
from pydantic_core import to_jsonable_python

from studies.config.study import Study

PAGE = Path(__file__).parents[2] / "docs" / "study-file.md"
HEADING = "## Keys\n"
SIGNS = {"ge": "≥", "gt": ">", "le": "≤", "lt": "<"}


def tables_in(annotation):
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return [annotation]
    return [table for part in get_args(annotation) for table in tables_in(part)]


def choices_in(annotation):
    if isinstance(annotation, str):
        return [annotation]
    parts = get_args(annotation)[:1] if hasattr(annotation, "__metadata__") else get_args(annotation)
    return [choice for part in parts for choice in choices_in(part)]


def default_of(field):
    if field.is_required():
        return "required"
    default = field.get_default(call_default_factory=True)
    shown = json.dumps(f"{default:%H:%M}" if isinstance(default, dt.time) else to_jsonable_python(default))
    shown = shown.replace(str(1 / 3), "0.333")
    return "" if default is None or len(shown) > 70 else f"`{shown}`"


def row(key, field):
    bounds = [
        f"{sign} {getattr(rule, name)}".removesuffix(".0")
        for rule in field.metadata
        for name, sign in SIGNS.items()
        if getattr(rule, name, None) is not None
    ]
    allowed = ", ".join(bounds + [f"`{choice}`" for choice in choices_in(field.annotation)])
    assert field.description, f"{key} needs a docstring"
    return f"| `{key}` | {default_of(field)} | {allowed} | {' '.join(field.description.split())} |"


def sections(model, path, described):
    """`described` remembers each table's first place, so that one which is used twice is listed once."""
    title = f"### `[{path}]`" if path else "### Top level"
    if model in described:
        yield f"`{path}` takes the keys of `{described[model]}`.\n"
        return
    described[model] = path
    fields = model.model_fields.items()
    rows = [row(key, field) for key, field in fields if field.description or not tables_in(field.annotation)]
    if rows:
        yield "\n".join([title, "", "| key | default | allowed | meaning |", "|---|---|---|---|", *rows, ""])
    for key, field in sorted(fields, key=lambda item: bool(item[1].description)):
        for table in tables_in(field.annotation):
            if table.model_fields:
                yield from sections(table, f"{path}.{key}".lstrip("."), described)


def page():
    opening = PAGE.read_text(encoding="utf-8").partition(HEADING)[0]
    return "\n".join([opening + HEADING, *sections(Study, "", {})])


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8", newline="\n")
