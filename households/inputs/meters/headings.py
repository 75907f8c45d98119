"""What the headings of a meter file say: who published it, the unit, and what was measured."""

import re

import numpy as np

from cosim.io.tables import Table
from cosim.io.timed.columns import words
from cosim.io.timed.zones import Clock
from cosim.notices import Notice
from households.inputs.meters.labels import OTHER_UNIT, parse_label
from households.inputs.meters.settings import UNITS, Unit

METER_HEADINGS = (
    *("LCLid", "series", "household", "household id", "home", "home id", "house", "house id", "customer"),
    *("customer id", "mpan", "mpan core", "mpxn", "mprn", "nmi", "meter", "meter id", "meter name"),
    *("meter number", "meter serial", "serial number", "site", "site id", "property", "property id"),
    *("dataid", "id", "name"),
)
_UNIT_HEADINGS = ("unit", "units", "uom", "unit of measure")
_CHANNEL_WORDS = words("category channel direction quantity type fuel register phase commodity")
_OF_A_READING = words("read reading measurement consumption energy flow meter data id name")
"""Unlike `Heating fuel` or `Property type`, which describe the home."""
_OF_A_HOME = words("heat heating heated cooking boiler water main property home house customer has")

_UNIT = re.compile(r"(?<![a-z0-9])(kwh|wh|kw|w|watts?|mwh|mw)(?![a-z0-9])|(?<=[a-z])(kwh|kw)$")
_ELECTRICAL_UNIT = re.compile(r"[km]?(wh?|var?h?)", re.IGNORECASE)
_NEVER_POWER = words(
    "cost price charge tariff rate gbp pence vat co2 carbon temp temperature voltage volts current amps frequency "
    "hz factor pf postcode quality flag status count year month weekday latitude longitude duration serial unnamed"
)
_NOT_A_METER = words("mean average index id row no hour period settlement sp day step")
_ENERGY = {"consumption", "usage", "energy", "used", "use", "import", "imported", "units", "verbrauch"}
_POWER = {"power", "demand", "load"}
_ADDRESS = words("street st road rd close lane way avenue drive court crescent cottage plot")


def publisher_clock(table: Table, fallback_zone: str) -> Clock:
    """How the publisher keeps time, where the headings tell who that is."""
    if table.find("LCLid"):
        clock = Clock(fallback_zone, zone="UTC", starts=True)
        layout = "Low Carbon London data, whose times are GMT all year and were taken as the start of each half hour"
    elif table.find("consumption category") and table.find("generator capacity"):
        clock = Clock(fallback_zone, zone="Australia/Sydney", day_first=True)
        layout = (
            "Ausgrid solar home data, in kWh on Sydney's clock. Demand is general consumption plus controlled "
            "load (GC + CL), and PV is gross generation (GG)"
        )
    elif table.find("register") and table.find("volume") and table.find("from date", "van datum"):
        clock = Clock(fallback_zone, zone="Europe/Brussels", day_first=True)
        layout = "Fluvius data, on Belgium's clock"
    elif table.find("MPRN") and table.find("read date and end time"):
        clock, layout = (
            Clock(fallback_zone, zone="Europe/Dublin", day_first=True),
            "ESB data, on Ireland's clock",
        )
    else:
        return Clock(fallback_zone, starts=is_own_output(table))
    table.notices.add(
        Notice("known-layout", "info", "{file}: read as {layout}.", file=table.path.name, layout=layout)
    )
    return clock


def channel_columns(table: Table) -> list[str]:
    """Columns of text that tell what each row measures, going by their headings or by what they hold."""

    def holds_roles(name: str) -> bool:
        labels = [parse_label(text, {}) for text in table.cells[name].spellings[:10] if text]
        is_apart = any(label.role in ("another fuel", "reactive", "export") for label in labels)
        return is_apart and len(labels) > 1 and all(label.role and not label.name for label in labels)

    naming = table.find(*METER_HEADINGS)
    return [
        name
        for name in table.columns
        if table.kind(name) == "text"
        and not table.holds_figures(name)
        and (
            (words(name) & _CHANNEL_WORDS and words(name) <= _CHANNEL_WORDS | _OF_A_READING)
            or (name != naming and not words(name) & _OF_A_HOME and holds_roles(name))
        )
    ]


def unit_column(table: Table) -> str | None:
    """The column that gives each row's unit, under any heading. A column `Unit` may name flats instead."""
    headed = table.find(*_UNIT_HEADINGS)
    for name in (name for name in table.columns if table.kind(name) == "text"):
        cells = table.cells[name]
        texts = cells.spellings[:50]
        is_unit = [bool(_ELECTRICAL_UNIT.fullmatch(text) or OTHER_UNIT.fullmatch(text)) for text in texts]
        is_of_readings = any(map(units_in, texts)) or bool({"m3", "m³"} & set(texts))
        if name == headed and (is_of_readings or any(is_unit)):
            return name
        if is_of_readings and np.isin(cells.codes, np.flatnonzero(is_unit)).mean() > 0.9:
            return name
    return None


def is_own_output(table: Table) -> bool:
    """Whether this is what `lvcosim read` writes."""
    return [name.casefold() for name in table.columns] == ["time", "series", "value"]


def units_in(text: str) -> set[str]:
    """The units of power or energy that a heading or title names, in lower case."""
    text = re.sub(r"(?<![a-z])([km])[ _]?w[ _.·]?h(?:rs?)?(?![a-z])", r"\1wh", text.casefold())
    text = re.sub(r"(?<![a-z])k[ _]w", "kw", re.sub(r"kilo[ -]?watts?", "kw", text))
    text = re.sub(r"(?<![a-z])(k?w)(?:atts?)?[ -]?hours?", r"\1h", text)
    found = {first or second for first, second in _UNIT.findall(text)}
    if re.search(r"(/|per )\s*[km]wh", text):
        return set()
    if len(found) > 1:
        found -= {"watt", "watts"}  # a surname
    if len(found) > 1 or re.match(r"w\b.", text):
        found.discard("w")  # a lone letter is weak evidence
    return {"w" if unit.startswith("watt") else unit for unit in found}


def hinted_unit(heading: str) -> Unit | None:
    """The unit that words such as 'consumption' or 'power' usually go with."""
    if parse_label(heading, {}).name:
        return None
    return UNITS["kw"] if words(heading) & _POWER else UNITS["kwh"] if words(heading) & _ENERGY else None


def is_address(heading: str) -> bool:
    return bool(words(heading) & _ADDRESS)


def is_reading(heading: str) -> bool:
    """False for the costs, voltages, means and row numbers that come with readings."""
    found, label = words(heading), parse_label(heading, {})
    if is_address(heading) or re.search(r"\w (House|Farm|Hall|Lodge)$", heading):
        return True
    if "capacity" in found or (
        found - set(UNITS) and found - set(UNITS) <= _NOT_A_METER and not units_in(heading)
    ):
        return False
    if units_in(heading):
        return not (label.name and words(label.name) <= _NEVER_POWER)
    is_other_unit = re.search(r"[(\[]\s*(k?v|a|%|°c)\s*[)\]]", heading, re.IGNORECASE)
    return not (is_other_unit or words(label.name) & _NEVER_POWER)


def meter_in(heading: str) -> str:
    """The meter that a column of a wide table is named after, or "" if it only says what was measured."""
    name = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", lambda part: "" if units_in(part[0]) else part[0], heading)
    label = parse_label(name, {})
    if words(name) and not (label.name or label.register or label.phase is not None):
        return ""
    if len(name) > 3 and not name.endswith(" W"):
        name = re.sub(r"[ _]k?wh?$", "", name, flags=re.IGNORECASE)
    return re.sub(r"(?<=.)[ _]\(?demand\)?$", "", name, flags=re.IGNORECASE)
