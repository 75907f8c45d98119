"""The compiled loop of `charging.charge_at_once`. Importing this module loads Numba."""

from cosim.arrays import Floats
from cosim.jit import entry_point


@entry_point
def charge_flat_out(table: Floats, level_kwh: float, full_kwh: float, kwh_per_kw: float) -> None:
    """The rows are the room and the charger in kW, then the draw and the floor in kWh.

    The first three become those of a `Trajectory`.
    """
    for t in range(table.shape[1]):
        draw_kwh = table[2, t]
        gain_kwh = min(min(max(table[0, t], 0.0), table[1, t]) * kwh_per_kw, full_kwh - level_kwh + draw_kwh)
        top_up_kwh = max(table[3, t] - (level_kwh + gain_kwh - draw_kwh), 0.0)
        level_kwh += gain_kwh - draw_kwh + top_up_kwh
        table[0, t], table[1, t], table[2, t] = gain_kwh / kwh_per_kw, level_kwh, top_up_kwh
