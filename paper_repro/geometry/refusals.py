"""What is said of curves that meet in a way that is not solved. Points are in the frame."""

from paper_repro.errors import ProblemError
from paper_repro.geometry.layout import Layout

SNAP = "pass snap=length to join what is closer than that length"


def crossing(layout: Layout, one: int, other: int, z: complex, image: bool) -> ProblemError:
    return ProblemError(
        f"{_both(layout, one, other, 'cross', image)} near {layout.place_on(one, z)}. Pass "
        f"overlap=True to let the later one cover the earlier. If they should only touch, {SNAP}."
    )


def tangent(layout: Layout, one: int, other: int, z: complex, image: bool = False) -> ProblemError:
    advice = f"Part them, let them meet at an angle, or {SNAP}. No curve may be given twice"
    if "terminal" in (layout.name(one)[:8], layout.name(other)[:8]):
        advice = "A terminal along a region's curve must be given that same curve, or two points "
        advice += "of the wall"
    return ProblemError(
        f"{_both(layout, one, other, 'touch', image)} near {layout.place_on(one, z)}, where they "
        f"are tangent and leave a cusp or a sliver. {advice}."
    )


def twice(layout: Layout, one: int, other: int) -> ProblemError:
    advice = "Leave one out."
    if layout.name(other).startswith("terminal"):
        advice = "A terminal along a region's curve must be given that same curve."
    return ProblemError(
        f"{_both(layout, one, other, 'touch')} all round: one curve is given twice. {advice}"
    )


def sliver(layout: Layout, curve: int, z: complex, length: float) -> ProblemError:
    return ProblemError(
        f"{layout.name(curve, True)} has a sliver of an edge near {layout.place_on(curve, z)}, "
        f"only {length * layout.scale:.2g} long. If its ends are meant to be one point, {SNAP}."
    )


def _both(layout: Layout, one: int, other: int, verb: str, image: bool = False) -> str:
    if image or one == other:
        of = (
            "its own periodic image"
            if one == other
            else f"a periodic image of {layout.name(other)}"
        )
        return f"{layout.name(one, True)} {verb}es {of}"
    first, second = layout.name(min(one, other), True), layout.name(max(one, other))
    if first.startswith("Region ") and second.startswith("region "):
        return f"Regions {first[7:]} and {second[7:]} {verb}"
    return f"{first} and {second} {verb}"
