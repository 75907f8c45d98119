"""The ratings of an OpenDSS line: the lowest that the line, its code, its geometry or its wires give."""

from networks.readers.opendss.script import Element, Script
from networks.readers.opendss.syntax import as_list

OPENDSS_DEFAULT_A = 400.0


def lowest(*amps: float) -> float:
    """0 stands for no rating."""
    return min((each for each in amps if each > 0), default=0.0)


def stated_rating_a(
    script: Script, element: Element, names: tuple[str, ...] = ("normamps", "ratings")
) -> float:
    given = script.given(element)
    return lowest(*(amps for name in names if name in given for amps in script.numbers(element, name)))


def line_rating_a(script: Script, line: Element) -> float:
    """Of the engine's active line, without the 400 A that OpenDSS gives one whose wires have no rating."""
    amps = float(script.engine.dss.Lines.NormAmps())
    is_default = amps == OPENDSS_DEFAULT_A and "normamps" not in script.given(line)
    return lowest(0.0 if is_default else amps, stated_rating_a(script, line, ("ratings",)))


def wire_ratings_a(script: Script, line: Element) -> list[float]:
    """Of each wire in the line's geometry or spacing, with any that OpenDSS folds into the phases last."""
    if "geometry" in line.given:
        script.engine.dss.LineGeometries.Name(line.given["geometry"])
        names = script.engine.dss.LineGeometries.Conductors()
    elif "spacing" in line.given:
        names = as_list(" ".join(line.given.get(each, "") for each in ("cncables", "tscables", "wires")))
    else:
        return []
    wires = (
        next(
            filter(
                None, (script.elements.get((kind, name.lower())) for kind in ("wiredata", "cndata", "tsdata"))
            ),
            None,
        )
        for name in names
    )
    return [stated_rating_a(script, wire) if wire else 0.0 for wire in wires]
