"""What the settings of every device have in common."""

from pydantic import Field

from cosim.settings import Settings


class DeviceSettings(Settings):
    share: float = Field(default=0.0, ge=0, le=1)
    """The share of homes that have one."""
