"""Tariffs, dispatch (who decides the schedules), pricing (who pays what) and ancillary services."""
