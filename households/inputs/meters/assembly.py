"""From series with roles to meters: registers and phases add up, and demand is rebuilt where it can be."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from cosim.io.series import Intervals
from cosim.io.tables import Table
from cosim.io.text_files import as_text
from cosim.notices import Notice, Severity, name_some
from households.inputs.meters import evidence
from households.inputs.meters.candidates import USED, Candidate
from households.inputs.meters.labels import is_in
from households.inputs.meters.meter import Channel, Meter
from households.inputs.meters.roles import settle_roles
from households.inputs.meters.settings import MeterSettings
from households.inputs.meters.units import refuse_unbelievable

_NOTICES: dict[str, tuple[Severity, str]] = {
    "parts-added": (
        "assumption",
        "{file}: registers or phases were added up into one meter: {names}. If that is wrong, {fix}.",
    ),
    "series-left-out": ("assumption", "{file}: not read as homes: {names}. If that is wrong, {fix}."),
    "demand-rebuilt": ("info", "{file}: demand is import, less export, plus generation, for {names}."),
    "import-as-demand": (
        "assumption",
        "{file}: import was taken as demand, which leaves out what these homes used of their own generation: {names}.",
    ),
}


def meters_from(
    candidates: list[Candidate], like: Meter, table: Table, settings: MeterSettings
) -> list[Meter]:
    """The file's meters, which take their clock from `like`, and its name if they have none."""
    if not candidates:
        raise table.error("every reading is empty.", fix="check that this is the right file")
    settle_roles(candidates, table, settings, like.home_zone or (like.zone.name if like.zone else "UTC"))
    labels = [each.shown for each in candidates] + [table.path.stem] * (len(candidates) == 1)
    keys = (key for key in settings.roles or () if any(is_in(key, label) for label in labels))
    like = replace(like, keys_found=frozenset(keys))
    said: dict[str, list[str]] = defaultdict(list)
    groups: dict[str, dict[str, list[Candidate]]] = defaultdict(lambda: defaultdict(list))
    for each in candidates:
        if each.role not in USED:
            said["series-left-out"].append(
                f"'{each.shown}' ({'ignored' if each.role == 'ignore' else each.role})"
            )
            continue
        name = each.meter or as_text(like.name)
        refuse_unbelievable(*each.converted, each.raw, name, table, each.column, settings)
        groups[name]["demand" if each.role == "home" else each.role].append(each)
    if not groups:
        problem = f"no series is electricity that a home drew or made: {name_some(said['series-left-out'])}."
        as_demand = settings.ask("roles", repr(f"{labels[-1]}=demand"))
        raise table.error(problem, fix=f"give only files of electricity, or if this is one, {as_demand}")
    meters = []
    for name, roles in groups.items():
        said["parts-added"] += [
            " + ".join(each.shown for each in parts) for parts in roles.values() if len(parts) > 1
        ]
        kw = {role: _added(parts) for role, parts in roles.items()}
        demand, code = _demand(kw, is_given=any(each.label.is_given for each in roles.get("demand", ())))
        if code:
            said[code].append(name)
        channels: dict[Channel, Intervals | None] = {
            "demand": demand,
            "pv": kw.get("generation"),
            "export": kw.get("export"),
        }
        meters += [
            replace(like, name=name, channel=channel, kw=data) for channel, data in channels.items() if data
        ]
    for code, (severity, template) in _NOTICES.items():
        if said[code]:
            table.notices.add(
                Notice(
                    code,
                    severity,
                    template,
                    file=table.path.name,
                    names=said[code],
                    fix=settings.ask("roles"),
                )
            )
    return meters


def _added(parts: list[Candidate]) -> Intervals:
    if len(parts) == 1:
        return parts[0].kw
    grid, values = evidence.on_one_grid([each.kw for each in parts])
    total, is_known = values.sum(axis=0), ~np.isnan(values)
    if (is_known.sum(axis=0) > 1).mean() < 0.05:  # only the register in force has a row
        total = np.where(is_known.any(axis=0), np.nansum(values, axis=0), np.nan)
    return replace(grid, values=total)


def _demand(kw: dict[str, Intervals], *, is_given: bool) -> tuple[Intervals | None, str | None]:
    """A meter's demand, and the code of the notice that says how it was found."""
    drawn, export, pv = kw.get("demand") or kw.get("import"), kw.get("export"), kw.get("generation")
    if drawn is None or not (export or pv) or is_given or {"demand", "import"} <= set(kw):
        return drawn, None
    if pv is None:
        return drawn, "import-as-demand" if export and np.nansum(np.abs(export.values)) else None
    grid, (drawn_kw, pv_kw, *sent) = evidence.on_one_grid([drawn, pv, *([export] if export else [])])
    pv_kw = pv_kw if np.nansum(pv_kw) >= 0 else -pv_kw
    if not sent:
        if (drawn_kw < -0.02).any():  # a net reading
            return replace(grid, values=np.maximum(drawn_kw + pv_kw, 0)), "demand-rebuilt"
        return drawn, "import-as-demand" if "import" in kw else None
    export_kw = np.abs(sent[0])
    if "import" in kw or evidence.leaves_out_own_use(drawn_kw, export_kw, pv_kw):
        return replace(grid, values=np.maximum(drawn_kw - export_kw + pv_kw, 0)), "demand-rebuilt"
    return drawn, None
