"""The measured figures that the README and docs/ quote, written from the tables in results/.

A page asks for one with a `markdown.block` of its name. `./reproduce store` renews them all.
"""

import json
import re
from pathlib import Path

import pandas as pd

from paper_repro.studies import markdown, report
from paper_repro.studies.benchmark import CAPACITANCE, GRAINS, PEERS, TITLES
from paper_repro.studies.fem.tuned import FOR_CONDUCTORS, FOR_GRAINS, tuned_for
from paper_repro.studies.provenance import ROOT, record_path

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def texts(results: Path = ROOT / "results") -> dict[str, str]:
    """Each block's text, by its name."""
    claims, timed, limits, trials = (
        pd.read_csv(results / "tables" / f"{name}.csv")
        for name in ("claims", "benchmarks", "limits", "trials")
    )
    origin = json.loads(record_path(results, "benchmarks").read_bytes())["origin"]
    races, others = timed[timed["tol"].notna()], timed[timed["tol"].isna()]
    return {
        "verdicts": f"{report.tally(claims['verdict'])}.",
        "headline": _headline(races, others),
        "machine": f"Measured at commit {origin['commit'][:10]}, on {origin['hardware']}.",
        "against finite elements": _races(races),
        "large problems": _others(others),
        "near the limits": markdown.table(
            ["Work", "Time", "Memory"],
            ([r.work, _time(r.seconds), f"{r.gigabytes:.1f} GB"] for r in limits.itertuples()),
        ),
        "random problems": _trials(trials),
        "tuned settings": _tuned(),
    }


def renew() -> None:
    found = texts()
    for path in PAGES:
        page = path.read_text(encoding="utf-8")
        if (new := markdown.filled(page, found)) != page:
            path.write_text(new, encoding="utf-8")


def _headline(races: pd.DataFrame, others: pd.DataFrame) -> str:
    rival = races[races["against"] == "NGSolve"]
    cases = rival["work"].str.replace(r", error .*", "", regex=True)
    tols = [1e-3, 1e-4, 1e-6, 1e-8]
    cells = dict(
        zip(zip(cases, rival["tol"], strict=True), map(_gain, rival.itertuples()), strict=True)
    )
    rows = [[case, *(cells.get((case, tol), "") for tol in tols)] for case in cases.unique()]
    large = others[others["against"] == "1,000 ellipses"].iloc[0]
    table = markdown.table(["Against tuned NGSolve, at an error of", *map(_power, tols)], rows)
    return f"{table}\n\n10,000 inclusions take {_time(large.seconds)} at `tol=1e-6`."


def _races(races: pd.DataFrame) -> str:
    rows = (
        [
            _plain(r.work),
            r.against,
            f"{_time(r.against_seconds)}, {_power(r.against_error)}",
            f"{_time(r.seconds)}, {_power(r.error)}",
            _gain(r),
            f"{r.low:.2g} to {r.high:.2g}" if r.high < 100 else f"{r.low:.0f} to {r.high:.0f}",
        ]
        for r in races.itertuples()
    )
    header = ["Work", "Peer", "Its time and error", "The engine's", "The engine is"]
    return markdown.table([*header, "Peer's time over ours, by turn"], rows)


def _others(others: pd.DataFrame) -> str:
    rows = (
        [
            _plain(r.work),
            _time(r.seconds),
            f"{r.against}, {_time(r.against_seconds)}",
            f"{r.ratio:.1f}× ({r.low:.1f} to {r.high:.1f})",
        ]
        for r in others[others["ratio"].notna()].itertuples()
    )
    peaks = others[others["gigabytes"].notna()].itertuples()
    memory = " ".join(f"{_plain(r.work)}: {r.gigabytes:.1f} GB." for r in peaks)
    return f"{markdown.table(['Work', 'Time', 'Against', 'Ratio, and by turn'], rows)}\n\n{memory}"


def _trials(families: pd.DataFrame) -> str:
    rows = (
        [r.family, r.problems, r.refused, f"{r.over_tol:.2g}", f"{r.over_estimate:.2g}"]
        for r in families.itertuples()
    )
    header = ["Family", "Problems", "Refused", "Worst error / `tol`", "/ `error_estimate`"]
    return (
        f"Of {families['problems'].sum():,} problems, {families['refused'].sum()} were refused."
        f" The worst error was {families['over_tol'].max():.1f} `tol`, and"
        f" {families['over_estimate'].max():.1f} times `error_estimate`.\n\n"
        + markdown.table(header, ([*map(str, row)] for row in rows))
    )


def _tuned() -> str:
    fields = ["order", "size", "refinement", "turn", "layers", "grading", "taper"]
    tuned = [
        (title, *each)
        for case, title in TITLES.items()
        for peer in PEERS
        for each in tuned_for(case, peer)
    ]
    tuned += [(CAPACITANCE, 1e-8, settings) for settings in FOR_CONDUCTORS]
    tuned += [(GRAINS, 1e-8, settings) for settings in FOR_GRAINS]
    rows = (
        [title, PEERS[used.peer], _power(target), *(f"{getattr(used, f):g}" for f in fields)]
        for title, target, used in tuned
    )
    return markdown.table(["Case", "Peer", "Error", *(f"`{f}`" for f in fields)], rows)


def _gain(row: pd.Series) -> str:
    """In words, so that a loss is named. If the turns disagree on the winner, it is a tie."""
    if row.low <= 1 <= row.high:
        return "level"
    size = max(row.ratio, 1 / row.ratio)
    figure = f"{size:.0f}×" if size >= 10 else f"{size:.1f}×"
    return f"{figure} faster" if row.ratio > 1 else f"**{figure} slower**"


def _time(seconds: float) -> str:
    return f"{1000 * seconds:.3g} ms" if seconds < 0.9995 else f"{seconds:.3g} s"


def _power(value: float) -> str:
    return _plain(f"{value:.0e}")


def _plain(text: str) -> str:
    return re.sub(r"(?<=\de-)0", "", text)
