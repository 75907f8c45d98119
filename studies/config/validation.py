"""Validate settings, and explain what is wrong in plain words that name the key."""

from collections.abc import Mapping, Sequence
from typing import Any, TypeVar

from pydantic import BaseModel, ValidationError

from cosim.settings_errors import explain, table_at

SettingsT = TypeVar("SettingsT", bound=BaseModel)


def from_options(model: type[SettingsT], **options: Any) -> SettingsT:
    """Settings from a command's options, where None means that the option was not given."""
    return validate(model, {name: value for name, value in options.items() if value is not None})


def validate(model: type[SettingsT], tables: Mapping[str, Any]) -> SettingsT:
    try:
        return model.model_validate(tables)
    except ValidationError as invalid:
        raise explain(model, invalid) from None


def takes_text(model: type[BaseModel], keys: Sequence[str]) -> bool:
    field = table_at(model, keys[:-1]).model_fields.get(keys[-1])
    return field is not None and field.annotation in (str, str | None)
