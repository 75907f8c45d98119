"""What the headings of a meter file say: who published it, the unit, and what was measured."""

import re

from cosim.io.tables import Table
from cosim.io.timed.columns import words
from cosim.io.timed.periods import Clock
from households.inputs.meters.meter import Channel
from households.inputs.meters.settings import UNITS, Unit

METER_HEADINGS = (
    *("LCLid", "series", "household", "household id", "home", "home id", "house", "house id", "customer"),
    *("customer id", "mpan", "mpan core", "mpxn", "nmi", "meter", "meter id", "meter name", "meter number"),
    *("meter serial", "serial number", "site", "site id", "property", "property id", "dataid", "id", "name"),
)
CHANNEL_HEADINGS = ("consumption category", "channel", "direction", "measurement quantity", "flow direction")

_UNIT = re.compile(r"(?<![a-z0-9])(kwh|wh|kw|w|watts?|mwh|mw)(?![a-z0-9])|(?<=[a-z])(kwh|kw)$")
_NOT_A_READING = (
    {"cost", "price", "charge", "tariff", "rate", "gbp", "pence", "vat", "gas", "co2", "carbon", "temp"}
    | {"temperature", "voltage", "volts", "current", "amps", "frequency", "hz", "factor", "pf", "reactive"}
    | {"kvar", "kvarh", "var", "varh", "kva", "kvah", "postcode", "capacity", "quality", "flag", "status"}
    | {"count", "year", "month", "weekday", "latitude", "longitude", "duration", "serial", "unnamed"}
)
_NOT_A_METER = {
    "total",
    "sum",
    "mean",
    "average",
    "index",
    "id",
    "row",
    "no",
    "hour",
    "period",
    "day",
    "step",
}
_ENERGY = {"consumption", "usage", "energy", "used", "use", "import", "imported", "units", "verbrauch"}
_POWER = {"power", "demand", "load"}
_GENERATION = {"pv", "solar", "generation", "generated", "gen", "production", "gg"}
_EXPORT = {"export", "exported", "ae"}
_STREETS = {"street", "st", "road", "rd", "close", "lane", "way", "avenue", "drive", "court", "crescent"}
_GENERAL = {
    "value",
    "values",
    "reading",
    "readings",
    "active",
    "electricity",
    "elec",
    "mean",
    "average",
    "total",
}
_GENERAL |= {
    "hh",
    "per",
    "half",
    "hour",
    "in",
    "net",
    "grid",
    "meter",
    "real",
    "cumulative",
    "register",
    "ai",
}
_DESCRIBING = _ENERGY | _POWER | _GENERATION | _EXPORT | _GENERAL | {"gc", "cl"}


def publisher_clock(table: Table, fallback_zone: str) -> Clock:
    """How the publisher keeps time, where the headings tell who that is."""
    if table.find("LCLid"):
        table.notices.add(
            f"{table.path.name}: read as Low Carbon London data, whose times are GMT all year and were taken "
            "as the start of each half hour."
        )
        return Clock(fallback_zone, zone="UTC", starts=True)
    if table.find("consumption category") and table.find("generator capacity"):
        table.notices.add(
            f"{table.path.name}: read as Ausgrid solar home data, in kWh on Sydney's clock. Demand is general "
            "consumption plus controlled load (GC + CL), and PV is gross generation (GG)."
        )
        return Clock(fallback_zone, zone="Australia/Sydney", day_first=True)
    return Clock(fallback_zone, starts=is_own_output(table))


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
    if len(found) > 1 or re.match(r"w\b.", text):
        found.discard("w")  # a lone letter is weak evidence
    return {"w" if unit.startswith("watt") else unit for unit in found}


def hinted_unit(heading: str) -> Unit | None:
    """The unit that words such as 'consumption' or 'power' usually go with."""
    found = words(heading)
    if not found <= _DESCRIBING:
        return None
    return UNITS["kw"] if found & _POWER else UNITS["kwh"] if found & _ENERGY else None


def channel_of(text: str) -> Channel:
    found = words(text)
    if found & _STREETS:
        return "demand"  # an address, such as 1 Solar Close
    return "pv" if found & _GENERATION else "export" if found & _EXPORT else "demand"


def is_reading(heading: str) -> bool:
    """False for the costs, voltages, totals and row numbers that come with readings."""
    found = words(heading)
    return bool(found & _STREETS) or not (found & _NOT_A_READING or (found and found <= _NOT_A_METER))


def meter_in(heading: str) -> str:
    """The meter that a column of a wide table is named after, or "" if it only says what was measured."""
    name = re.sub(r"\s*[(\[][^()\[\]]*[)\]]$", lambda part: "" if units_in(part[0]) else part[0], heading)
    if words(name) <= _DESCRIBING | set(UNITS) and words(name):
        return ""
    name = (
        re.sub(r"[ _]k?wh?$", "", name, flags=re.IGNORECASE)
        if len(name) > 3 and not name.endswith(" W")
        else name
    )
    return without_channel(name)


def without_channel(name: str) -> str:
    return re.sub(r"(?<=.)[ _]\(?(pv|export|import|demand|generation)\)?$", "", name, flags=re.IGNORECASE)
