"""A user's own classes and functions within a task: what they are made of, and how they reach a worker."""

import copyreg
import inspect
import site
import sys
import sysconfig
from collections.abc import Iterator
from contextlib import ExitStack, suppress
from functools import cached_property
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle
from pydantic import BaseModel

from cosim.errors import InputError
from studies.execution.fingerprints import described

_OUR_PACKAGES = ("cosim", "networks", "households", "markets", "studies")
_LIBRARY_FOLDERS = (sysconfig.get_path("stdlib"), *site.getsitepackages(), site.getusersitepackages())


class UserCode:
    """Takes objects apart for a fingerprint, down to the code of every class and function that is the user's."""

    def __init__(self) -> None:
        self.modules: set[str] = set()
        """The user's modules that were met."""
        self._seen: dict[int, tuple[int, Any]] = {}

    def parts(self, value: Any) -> Any:
        """What `value` is made of. Raises `TypeError` if that cannot be told."""
        if id(value) in self._seen:
            return "as before", self._seen[id(value)][0]
        self._seen[id(value)] = len(self._seen), value
        if isinstance(value, type | FunctionType | ModuleType):
            module = value.__name__ if isinstance(value, ModuleType) else value.__module__
            name = module, getattr(value, "__qualname__", "")
            if not _is_users(module):
                # A library's decorator may hold the user's function.
                return name, _version(module), getattr(value, "__wrapped__", None)
            self.modules.add(module)
            if isinstance(value, type) and issubclass(value, BaseModel):
                # In older versions of pydantic, a class that is not yet built cannot be unpickled.
                value.model_rebuild(raise_errors=False)
            return name, _definition(value)
        if isinstance(value, CodeType):
            return value.co_code, value.co_consts, value.co_names, value.co_exceptiontable
        if isinstance(value, property):
            return value.fget
        if isinstance(value, cached_property):
            return value.func
        if hasattr(value, "__wrapped__"):
            return value.__wrapped__
        reduce = copyreg.dispatch_table.get(type(value))
        state = reduce(value) if reduce else value.__reduce_ex__(4)
        return state if isinstance(state, str) else [list(p) if isinstance(p, Iterator) else p for p in state]


def pickled(job: Any, args: Any) -> bytes:
    """The job with the user's code in its `args` included, as a worker may not be able to import that."""
    code = UserCode()
    with suppress(TypeError, RecursionError):
        list(described(args, code.parts))
    modules = code.modules.intersection(sys.modules) - cloudpickle.list_registry_pickle_by_value()
    with ExitStack() as stack:
        for name in modules:
            cloudpickle.register_pickle_by_value(sys.modules[name])
            stack.callback(cloudpickle.unregister_pickle_by_value, sys.modules[name])
        try:
            return cloudpickle.dumps(job)
        except Exception as error:
            raise InputError(
                f"your own rule cannot be sent to other processes ({error}).",
                place="workers",
                fix="use 1 worker, or keep open files, locks and connections out of the rule",
            ) from error


def _is_users(module: str | None) -> bool:
    if module is None or module.partition(".")[0] in (*_OUR_PACKAGES, *sys.stdlib_module_names):
        return False
    file = getattr(sys.modules.get(module), "__file__", None)
    return module == "__main__" or not (file and any(map(Path(file).is_relative_to, _LIBRARY_FOLDERS)))


def _version(module: str | None) -> str:
    package = sys.modules.get((module or "").partition(".")[0])
    return str(vars(package).get("__version__")) if package else ""


def _definition(value: type | FunctionType | ModuleType) -> Any:
    if isinstance(value, FunctionType):
        used = {name: value.__globals__[name] for name in _names(value.__code__) if name in value.__globals__}
        closure = [cell.cell_contents for cell in value.__closure__ or ()]
        return value.__code__, value.__defaults__, value.__kwdefaults__, closure, used
    members = {
        name: member
        for name, member in vars(value).items()
        if isinstance(member, FunctionType)
        or not (name.startswith(("__", "_abc_")) or inspect.ismemberdescriptor(member))
    }
    return getattr(value, "__bases__", ()), members


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
