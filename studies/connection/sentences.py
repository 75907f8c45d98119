"""The answer in words: first what the applicant may read, which names no neighbour, then the engineer's."""

from collections.abc import Iterator

from cosim.grid_state import CABLE, NEUTRAL, NO_SOLUTION, OVER_VOLTAGE, TRANSFORMER, UNBALANCE, UNDER_VOLTAGE
from cosim.notices import Notices, name_some
from studies.capacity.headroom import FUSE
from studies.connection.application import DEVICES, G98_KW_PER_PHASE, Ratings
from studies.connection.decision import ACCEPT, REINFORCE, Decision, commonest_breach, decide
from studies.connection.sample_tasks import PRESENT
from studies.connection.tables import ConnectionTables
from studies.report.assumptions import cautions, source_voltage_sentence
from studies.report.wording import counted, listed, percent, reading

_USUAL_LOOP_OHM, _USUAL_FUSE_A = 0.35, 100
"""The highest earth loop impedance that is usually declared for a TN-C-S supply, up to this fuse."""
_PROBLEMS = {
    OVER_VOLTAGE: "too high a voltage",
    UNDER_VOLTAGE: "too low a voltage",
    CABLE: "an overloaded cable",
    NEUTRAL: "an overloaded neutral conductor",
    TRANSFORMER: "an overloaded transformer",
    UNBALANCE: "too much unbalance between the phases",
    NO_SOLUTION: "a collapse of the voltage",
    FUSE: "an overloaded main fuse",
    "": "a breach of the network's limits",
}


def kw(power_kw: float) -> str:
    return f"{round(power_kw, 3):g}\u00a0kW"


def devices(ratings: Ratings) -> str:
    names = DEVICES | {"generator": "generator"}
    sizes = {name: getattr(ratings, f"{device}_kw") for device, name in names.items()}
    return listed(
        [
            f"{kw(size)} of PV" if name == "PV" else f"a {name} of {kw(size)}"
            for name, size in sizes.items()
            if size
        ]
    )


def supply_name(supply: str) -> str:
    if supply == PRESENT:
        return "the present supply"
    return "a three-phase supply" if supply == "abc" else f"phase {supply}"


def headline(results: ConnectionTables) -> str:
    home, asked = results.application.household, devices(results.application.new)
    if results.verdict == ACCEPT:
        return f"Yes: {home} can connect {asked}, with no limit."
    if results.verdict == REINFORCE:
        return f"Not yet: the network needs work before {home} can connect {asked}."
    return f"Yes, with a limit: {home} can connect {asked}, if {_conditions(results.decision)}."


def explanation(results: ConnectionTables) -> list[tuple[str, str]]:
    """Labelled paragraphs for the applicant."""
    paragraphs = [
        ("Why", _why(results)),
        ("What the limit means", _meaning(results)),
        ("Other ways to connect", _other_ways(results)),
        ("Paperwork", _paperwork(results)),
        ("The supply", _supply(results)),
        ("What was tested", _tested(results)),
    ]
    return [(label, text) for label, text in paragraphs if text]


def hangs_on(results: ConnectionTables, *, for_applicant: bool = False) -> list[str]:
    """The applicant gets no caution that holds a name, of a neighbour or a file."""
    notices = list(Notices(results.notices))
    private = [
        notice
        for notice in notices
        if for_applicant
        and notice.severity == "caution"
        and not (
            notice.code != "note" and all(isinstance(each, int | float) for each in notice.values.values())
        )
    ]
    points = list(cautions(results.study, [notice for notice in notices if notice not in private]))
    if results.study.feeder.no_load_v is not None:
        points.append(source_voltage_sentence(results.study, results.no_load_v))
    if private:
        points.append(f"The engineer's pages have {counted(len(private), 'further caution')}.")
    return points


def for_engineer(results: ConnectionTables) -> Iterator[str]:
    """Where the limits bind, and whose voltage suffers."""
    decision, failing = results.decision, results.already_failing
    if len(failing):
        kind, element = commonest_breach(failing)
        yield (
            f"Without the new devices, the feeder is outside its limits in {percent(results.already_failing_share)} "
            f"of cases, most often with {_PROBLEMS[kind]}{_at(element)}."
        )
        yield _worsening(results)
    if decision.already_fails and results.already_failing_share < 0.5:
        sound = decide(results.application, results.present_samples.drop(failing.index), results.confidence)
        terms = f"if {_conditions(sound)}" if sound.limits else "with no limit"
        outcome = "would still need works" if sound.verdict == REINFORCE else f"could connect {terms}"
        yield f"Leaving those cases out, the home {outcome}."
    if not decision.already_fails:
        for name, limit in decision.limits.items():
            yield f"{name.capitalize()} above {kw(limit.kw)} risks {_PROBLEMS[limit.binding]}{_at(limit.element)}."
    voltages, limits = results.voltages.set_index("household"), results.study.limits
    if voltages["max_v_with"].isna().any():
        yield "In some samples the power flow has no solution at full rating, so there are no voltages to give."
        return
    neighbours = voltages.drop(results.application.household)
    for end, verb, sign, bound_v in (("max", "rise", 1, limits.max_v), ("min", "fall", -1, limits.min_v)):
        before, after = neighbours[f"{end}_v_without"], neighbours[f"{end}_v_with"]
        if len(neighbours) and (sign * (after - before)).max() >= 0.05:
            most = (sign * (after - before)).idxmax()
            text = (
                f"With no limit, the neighbour whose {'highest' if sign > 0 else 'lowest'} voltage would {verb} "
                f"most is {most}, from {before[most]:.1f} to {after[most]:.1f}\u00a0V."
            )
            past = (sign * (after - bound_v)).sort_values(ascending=False).loc[lambda excess: excess > 0]
            yield text + f" Past {bound_v:g}\u00a0V would be {name_some(list(past.index))}." * bool(len(past))


def _at(element: str) -> str:
    return f" at {element}" if element else ""


def _conditions(decision: Decision) -> str:
    verbs = {"export": "exports", "import": "draws"}
    limits = sorted(decision.limits.items())
    return "it " + listed([f"{verbs[name]} no more than {kw(limit.kw)}" for name, limit in limits])


def _why(results: ConnectionTables) -> str:
    decision = results.decision
    if decision.binding is None:
        return "With the devices at full power, the street's voltages, cables and transformer stay within limits."
    problem = _PROBLEMS[decision.binding.binding]
    if decision.already_fails:
        effect = "would make it worse" if results.makes_it_worse else "would not make it worse"
        return f"Even without these devices, the network is at risk of {problem}. They {effect}."
    risks = [
        f"{name} would risk {_PROBLEMS[limit.binding]}" for name, limit in sorted(decision.limits.items())
    ]
    text = f"With the devices at full power, the home's {', and its '.join(risks)}."
    if decision.verdict == REINFORCE:
        room = f"only {kw(decision.binding.kw)}" if decision.binding.kw else "nothing"
        text += f" There is room to {decision.tightest} {room}, which is too little for them."
    return text


def _meaning(results: ConnectionTables) -> str:
    if results.verdict in (ACCEPT, REINFORCE):
        return ""
    return (
        "It applies at the meter, to the whole home. The installer fits a limiter (under G100) that turns the "
        "new devices down whenever the home would pass it."
    )


def _other_ways(results: ConnectionTables) -> str:
    options = results.options
    if results.verdict == ACCEPT or len(options) == 1:
        return ""
    said = []
    for supply in options["supply"][options["is_better"]]:
        decision = results.decisions[supply]
        terms = "with no limit" if decision.verdict == ACCEPT else f"if {_conditions(decision)}"
        balanced = " and three-phase devices" * (supply == "abc")
        said.append(
            f"{'With' if balanced else 'On'} {supply_name(supply)}{balanced}, it could connect {terms}."
        )
    tried = (
        "Neither another phase nor a three-phase supply" if "abc" in results.decisions else "No other phase"
    )
    return " ".join(said) or f"{tried} would do clearly better overall."


def _paperwork(results: ConnectionTables) -> str:
    application = results.application
    if application.is_within_g98 is None:
        return ""
    total = f"The home's inverters, old and new, come to {kw(application.inverter_kw)}."
    allowed = f"16\u00a0A a phase ({kw(application.phases * G98_KW_PER_PHASE)})"
    if not application.is_within_g98:
        return (
            f"{total} That is more than the {allowed} that G98 covers, so it needs an application under G99."
        )
    regardless = " The network operator must then deal with the risk above." * (
        "export" in results.decision.limits
    )
    return f"{total} That is within {allowed}, so G98 lets them connect without asking.{regardless}"


def _supply(results: ConnectionTables) -> str:
    application, ohm = results.application, results.loop_impedance_ohm
    text = (
        f"The main fuse is taken to be {application.fuse_a:g}\u00a0A, and the loop impedance is calculated as "
        f"{ohm:.3f}\u00a0Ω."
    )
    if ohm > _USUAL_LOOP_OHM and application.fuse_a <= _USUAL_FUSE_A:
        text += f" That is above the {_USUAL_LOOP_OHM}\u00a0Ω usually declared, so it should be measured."
    return text


def _tested(results: ConnectionTables) -> str:
    existing = devices(results.application.existing)
    beside = f", together with what the home has already ({existing})" if existing else ""
    days = [
        f"{counted(each.days, 'day')} from " * (each.days > 1) + f"{each.start.day} {each.start:%B}"
        for each in results.seasons
    ]
    confidence = min(100 * results.confidence, int(100 * results.decision.supported_confidence + 1e-9))
    holds = f" The answer holds in at least {confidence:g}\u00a0% of such cases." * (
        results.verdict != REINFORCE
    )
    return (
        f"The devices ran at their full rating{beside}, on the hardest days found ({listed(days)}), against "
        f"{counted(len(results.present_samples), 'simulation')} of what the neighbours might be doing.{holds}"
    )


def _worsening(results: ConnectionTables) -> str:
    worse = results.already_failing.query("worsens != ''")
    if worse.empty:
        return "At full rating, the new devices take no limit further out in any of those."
    share = worse["weight"].sum() / results.already_failing["weight"].sum()
    kind = worse["worsens"].mode()[0]
    rows = worse[worse["worsens"] == kind]
    row = rows.iloc[(rows["worsens_to"] - rows["worsens_from"]).abs().fillna(0).argmax()]
    change = (
        ""
        if kind == NO_SOLUTION
        else f", from {reading(kind, row.worsens_from)} to {reading(kind, row.worsens_to)}"
    )
    return (
        f"At full rating, the new devices make {percent(share)} of those worse, as with {_PROBLEMS[kind]}"
        f"{_at(row.worsens_element)}{change}."
    )
