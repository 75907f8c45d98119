"""What is wrong with some settings, in plain words that name the key."""

import re
from collections.abc import Iterable
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails

from cosim.errors import InputError, suggest

_MOST_ERRORS_SHOWN = 5
_RULES = {
    "date": "write a date as year-month-day, such as 2013-06-04",
    "string": 'write some text, in "quotes"',
}
"""In place of Pydantic's words, by the start of its name for the error."""


class SettingsError(InputError, ValueError):
    """A script that builds settings itself may catch either."""


def explain(model: type[BaseModel], invalid: ValidationError) -> SettingsError:
    # A misspelt key also leaves the right one missing, and the misspelling is the more useful to hear of.
    details = sorted(invalid.errors(), key=lambda detail: detail["type"] != "extra_forbidden")
    first, *others = (_explained(model, detail) for detail in details[:_MOST_ERRORS_SHOWN])
    fix = "\n".join([first.fix or "", *(f"Also {other}" for other in others)])
    return SettingsError(first.problem, place=first.place, fix=fix)


def _explained(model: type[BaseModel], detail: ErrorDetails) -> InputError:
    # Pydantic adds the branch of a union to the location, and keys are never written like one.
    keys = [
        key
        for key in detail["loc"]
        if detail["type"] == "extra_forbidden" or re.fullmatch(r"[\w-]+", str(key))
    ]
    keys = [key for key in keys if not str(key).startswith("(")]
    place, value = ".".join(str(key + 1 if isinstance(key, int) else key) for key in keys), detail["input"]
    if detail["type"] == "extra_forbidden":
        return InputError(
            "there is no such key.", place=place, fix=suggest(str(keys[-1]), _keys_under(model, keys[:-1]))
        )
    if detail["type"] == "missing":
        example = ', such as source = "ieee-european-lv"' if place == "feeder.source" else ""
        return InputError("this key is required.", place=place, fix=f"add it{example}")
    if detail["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", detail["ctx"]["expected"]) or [detail["ctx"]["expected"]]
        return InputError(f"{value!r} is not a choice here.", place=place, fix=suggest(str(value), choices))
    if detail["type"] == "model_type":
        example = next(iter(_keys_under(model, keys)), "key")
        return InputError(f"{value!r} is not a table.", place=place, fix=f"write it as {{ {example} = ... }}")
    rule = re.sub(r"^Value error, ", "", detail["msg"]).replace("Input should", "it should")
    rule = _RULES.get(detail["type"].split("_")[0], rule)
    shown = "these settings" if isinstance(value, dict) else repr(value)[:80]
    return InputError(f"{shown} cannot be used.", place=place, fix=rule)


def _keys_under(model: type[BaseModel], keys: Iterable[str | int]) -> list[str]:
    return list(table_at(model, keys).model_fields)


def table_at(model: type[BaseModel], keys: Iterable[str | int]) -> type[BaseModel]:
    for key in keys:
        if key in model.model_fields:
            model = _table_in(model.model_fields[str(key)].annotation) or model
    return model


def _table_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next((table for part in get_args(annotation) if (table := _table_in(part))), None)
