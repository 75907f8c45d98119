"""The base of every table in the study file."""

import datetime as dt
from typing import TYPE_CHECKING, Annotated, Any, cast

from pydantic import BaseModel, BeforeValidator, ConfigDict, PlainSerializer, ValidationError

from cosim.settings_errors import explain

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(BaseModel)


class _RaisingOurErrors(ModelMetaclass):
    """Only a direct call comes through here. A table within a study is explained with its whole key."""

    def __call__(cls, *args: Any, **options: Any) -> Any:  # noqa: N805
        try:
            return super().__call__(*args, **options)
        except ValidationError as invalid:
            raise explain(cast(type[BaseModel], cls), invalid) from None


class Settings(BaseModel, metaclass=_RaisingOurErrors):
    """Frozen, validated options. The docstring under each field is its entry in the study-file reference."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, use_attribute_docstrings=True, defer_build=True
    )


def _clock_time(value: Any) -> dt.time:
    if isinstance(value, dt.time):
        return value.replace(second=0, microsecond=0, tzinfo=None)
    try:
        hour, minute = (int(part) for part in value.split(":")[:2])
        return dt.time(0 if (hour, minute) == (24, 0) else hour, minute)
    except (AttributeError, ValueError):
        raise ValueError('it should be a time of day, such as "05:30"') from None


ClockTime = Annotated[
    dt.time, BeforeValidator(_clock_time), PlainSerializer(lambda time: f"{time:%H:%M}", return_type=str)
]
