"""What users can name: Python names, arguments and attributes, study-file keys, commands and flags."""

import contextlib
import dataclasses
import dis
import inspect
import io
import re
from importlib import import_module
from typing import Annotated, Literal, get_args, get_origin

from pydantic import BaseModel

import studies
from studies.cli import main

PACKAGES = ("cosim", "networks", "households", "markets", "studies")
BUILT_BY_USERS = {
    *("Schedule", "Signal", "GridState", "Limits", "LinearLimits", "Reach", "Curtailment", "InputError"),
    *("Bids", "HomePlan", "HomePlanner", "Offer", "Settlement", "Readings", "Tariff", "TradingDay"),
}
"""Their constructors are held. Users only read the other classes."""
FREE_DEFAULTS = {"studies.hosting": ("samples", "step")}
"""These must stay optional, but their values may improve."""
SPECIAL_METHODS = ("__getitem__", "__len__", "__iter__", "__call__")


def plain(value):
    """A default as text, or "optional" for an object whose text would not be stable."""
    if isinstance(value, tuple | list):
        return f"({', '.join(map(plain, value))})"
    return repr(value) if isinstance(value, str | int | float | None) else "optional"


def parameters(function, free=()):
    """Each parameter as "name kind default"."""

    def default(parameter):
        if parameter.name in free or parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            return "optional"
        return "required" if parameter.default is parameter.empty else plain(parameter.default)

    found = inspect.signature(function).parameters.values()
    return [f"{each.name} {each.kind.name} {default(each)}" for each in found if each.name != "self"]


def own_classes(cls):
    return [base for base in cls.__mro__ if base.__module__.partition(".")[0] in PACKAGES]


def describe_class(cls):
    names = set(cls.model_fields) if issubclass(cls, BaseModel) else set()
    names |= {field.name for field in dataclasses.fields(cls)} if dataclasses.is_dataclass(cls) else set()
    for base in own_classes(cls):
        names |= {*vars(base), *inspect.get_annotations(base)}
        if inspect.isfunction(init := vars(base).get("__init__")):
            names |= {step.argval for step in dis.get_instructions(init) if step.opname == "STORE_ATTR"}
    names -= {"model_config", "model_post_init"}
    names = sorted(name for name in names if not name.startswith("_") or name in SPECIAL_METHODS)
    members = {name: getattr(cls, name, None) for name in names}
    methods = {
        name: each for name, each in members.items() if inspect.isfunction(each) or inspect.ismethod(each)
    }
    calls = {name: parameters(method) for name, method in methods.items()}
    if cls.__name__ in BUILT_BY_USERS:
        calls["__init__"] = parameters(cls.__init__)
    described = {"attributes": [name for name in names if name not in methods], "calls": calls}
    if issubclass(cls, BaseModel):
        described["required"] = [name for name, field in cls.model_fields.items() if field.is_required()]
    return described


def python_names():
    found = {}
    for package in PACKAGES:
        module = import_module(package)
        for name in module.__all__:
            value, path = getattr(module, name), f"{package}.{name}"
            if inspect.isclass(value):
                found[path] = describe_class(value)
            else:
                calls = {"()": parameters(value, FREE_DEFAULTS.get(path, ()))} if callable(value) else {}
                found[path] = {"attributes": [], "calls": calls}
    return found


def leaves(annotation):
    """The tables and literal choices within a type."""
    annotation = getattr(annotation, "__value__", annotation)
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Literal:
        return list(parts)
    if inspect.isclass(annotation) and origin is None and issubclass(annotation, BaseModel):
        return [annotation]
    return [leaf for part in (parts[:1] if origin is Annotated else parts) for leaf in leaves(part)]


def study_keys(model=None, prefix=""):
    """Each dotted key, with its choices and whether its table needs it."""
    keys = {}
    for name, field in (model or studies.Study).model_fields.items():
        key, within = prefix + (field.alias or name), leaves(field.annotation)
        choices = [leaf for leaf in within if not inspect.isclass(leaf)]
        keys[key] = {"required": field.is_required(), "choices": choices}
        for table in filter(inspect.isclass, within):
            keys |= study_keys(table, f"{key}.")
    return keys


def lvcosim(*words):
    """A command's exit status and output."""
    status = 0
    with contextlib.redirect_stdout(io.StringIO()) as output:
        try:
            main([str(word) for word in words])
        except SystemExit as stop:
            status = stop.code or 0
    return status, output.getvalue()


def help_entries(*command):
    """By the heading of each section of `--help`: each entry's first column, and its whole text."""
    status, text = lvcosim(*command, "--help")
    assert status == 0, command
    sections = re.findall(r"^(\w[\w ]*):\n((?:  .*\n)+)", text, re.M)
    return {
        heading.lower(): {
            re.split(r"\s{2,}", entry.strip())[0]: " ".join(entry.split())
            for entry in re.split(r"^  (?=\S)", body, flags=re.M)[1:]
        }
        for heading, body in sections
    }


def describe_command(*command):
    arguments, flags = [], {}
    for heading, entries in help_entries(*command).items():
        for head, text in entries.items():
            need = "required" if re.search(r"required\]$", text) else "optional"
            if head.startswith("-"):
                takes = "switch" if re.split(r"[ ,/]+", head)[-1].startswith("-") else "value"
                flags |= dict.fromkeys(re.findall(r"(?<![\w-])--?[a-z][\w-]*", head), f"{takes} {need}")
            elif "arguments" in heading:
                name = re.search(r"\w+", head)[0].lower()
                arguments.append(f"{name} POSITIONAL_ONLY {need}")
    return {"arguments": arguments, "flags": flags}


def commands():
    names = [name for entries in help_entries().values() for name in entries if not name.startswith("-")]
    return {"lvcosim": describe_command()} | {name: describe_command(name) for name in names}


def broken_calls(released, current):
    """Why a call that suited the `released` parameters would not mean the same with the `current` ones."""
    old, new = (
        {name: rest for name, *rest in (each.split(" ", 2) for each in side)} for side in (released, current)
    )
    faults = [f"{name} is new and required" for name in new if name not in old and new[name][1] == "required"]
    for place, (name, (kind, default)) in enumerate(old.items()):
        if name not in new:
            faults.append(f"{name} is gone")
            continue
        new_kind, new_default = new[name]
        if new_kind != kind:
            faults.append(f"{name} was {kind} and is {new_kind}")
        elif kind.startswith("POSITIONAL") and list(new).index(name) != place:
            faults.append(f"{name} has moved")
        is_held = default not in ("required", "optional")
        if (is_held and new_default != default) or (default == "optional" and new_default == "required"):
            faults.append(f"{name} defaulted to {default} and is now {new_default}")
    return faults
