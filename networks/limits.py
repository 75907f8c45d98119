"""The limits that a feeder is judged against."""

from typing import Self

from pydantic import Field, model_validator

from cosim.settings import Settings


class LimitSettings(Settings):
    """The limits of a study. The voltage defaults are the UK's statutory 230 V +10 % and -6 %.

    Where the feeder's file gives a tighter limit, that one holds.

    Parameters
    ----------
    min_v, max_v : float
        Phase to neutral at each customer, in volts.
    cable_loading, transformer_loading : float
        Shares of the rated current. A cable's limit applies to its neutral too.
    unbalance : float, optional
        Negative- over positive-sequence voltage.

    Raises
    ------
    InputError
        If a value is out of range.

    Examples
    --------
    >>> LimitSettings(min_v=207).max_v
    253.0
    """

    min_v: float = Field(default=216.2, ge=50, le=1000)
    """Lowest voltage allowed at any customer, phase to neutral, in volts."""
    max_v: float = Field(default=253.0, ge=50, le=1000)
    """Highest voltage allowed at any customer, phase to neutral, in volts."""
    cable_loading: float = Field(default=1.0, gt=0, le=10)
    """Highest current allowed in any phase or neutral of a cable, as a share of its rating."""
    transformer_loading: float = Field(default=1.0, gt=0, le=10)
    """Highest current allowed in any phase of the transformer, as a share of its rating."""
    unbalance: float | None = Field(default=None, gt=0, le=0.2)
    """Highest negative- over positive-sequence voltage at any customer (0.02 is 2 %); no limit if left out."""

    @model_validator(mode="after")
    def _leaves_a_band(self) -> Self:
        if self.min_v >= self.max_v:
            raise ValueError(f"min_v ({self.min_v:g}) must be below max_v ({self.max_v:g})")
        return self
