"""Naming what a feeder's file says that is not used."""

from collections.abc import Collection, Iterable

from cosim.notices import Notice, Notices


def words(*texts: str) -> set[str]:
    return set(" ".join(texts).split())


def report_unused(names: Iterable[str], limits: Collection[str], notices: Notices) -> None:
    """`names` are like "load.model". Those among `limits` could turn a pass into a failure."""
    unused = list(dict.fromkeys(names))
    if found := [name for name in unused if name in limits]:
        text = (
            "The file sets these limits, which are not checked: {listed}. If they are tighter than the study's, "
            "give them as the study's limits or as normal ratings."
        )
        notices.add(Notice("unused-limits", "caution", text, listed=", ".join(found), names=found))
    if found := [name for name in unused if name not in limits]:
        text = "The file sets these properties, which are not used: {listed}."
        notices.add(Notice("unused-properties", "assumption", text, listed=", ".join(found), names=found))
