"""Find the rules that a package holds, so that adding one is only adding its file."""

from importlib import import_module
from pkgutil import iter_modules
from types import ModuleType
from typing import TypeVar

Rule = TypeVar("Rule")


def named_subclasses(package: ModuleType, base: type[Rule]) -> dict[str, type[Rule]]:
    """The subclasses of `base` in the package's modules that give themselves a `name`, in order of name."""
    found: dict[str, type[Rule]] = {}
    for module in iter_modules(package.__path__, f"{package.__name__}."):
        for item in vars(import_module(module.name)).values():
            if (
                isinstance(item, type)
                and issubclass(item, base)
                and item is not base
                and "name" in vars(item)
            ):
                found[vars(item)["name"]] = item
    return dict(sorted(found.items()))
