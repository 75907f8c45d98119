"""What the settings of every device have in common."""

from collections.abc import Mapping
from typing import Any, Self

from pydantic import Field

from cosim.settings import Settings

DEVICES = ("pv", "battery", "ev", "heat_pump", "water_heater", "appliances")
"""Each is a table under `households`, and a field of a home's equipment."""
STUDY_WIDE_KEYS = ("share", "measured", "sessions")
"""Keys of those tables that cannot differ from home to home."""


class DeviceSettings(Settings):
    share: float = Field(default=0.0, ge=0, le=1)
    """The share of homes that have one."""

    def changed(self, changes: Mapping[str, Any]) -> Self:
        """A validated copy with some keys changed."""
        return self.model_validate({**dict(self), **changes})
