"""The report: claims.csv, timings.csv and the README.md of a results directory."""

import csv
import json
import os
import platform
import re
import subprocess
from collections import Counter
from collections.abc import Iterable, Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

from paper_repro.studies import fem
from paper_repro.studies.experiments import Experiment

PACKAGES = ["numpy", "scipy", "numba", "fmm2dpy", "pyfmmlib", "matplotlib", "snakemake"]
VERDICTS = ["reproduced", "partly", "not reproduced"]

Record = dict[str, Any]  # as `Results` writes it


def outputs(directory: str) -> list[str]:
    """The files that `write` makes."""
    return [f"{directory}/{f}" for f in ("README.md", "tables/claims.csv", "tables/timings.csv")]


def write(
    directory: str,
    done: list[Experiment],
    missing: list[Experiment],
    why_missing: str,
    *,
    quick: bool,
) -> None:
    """Gather the records of the experiments that were run, and name those that were not."""
    page, claims_table, timings_table = map(Path, outputs(directory))
    runs = [(e, json.loads(Path(e.outputs(directory)[1]).read_bytes())) for e in done]
    columns = ["paper", "measured", "verdict"]
    _write_csv(
        claims_table,
        ["claim", *columns],
        ([claim, *map(c.get, columns)] for _, r in runs for claim, c in r["claims"].items()),
    )
    _write_csv(
        timings_table,
        ["experiment", "task", "seconds"],
        ([e.name, task, f"{t:.4g}"] for e, r in runs for task, t in r["timings"].items()),
    )
    parts = [
        "# Results",
        "*Fast Computation of Electrostatic Potentials for Piecewise Constant Conductivities*"
        " (Bower, Serkh, Alexakis and Stinchcombe), redone. `./reproduce` writes this page.",
    ]
    if quick:
        parts.append("**A quick run, on shared cores: its times and verdicts do not count.**")
    if missing:
        names = ", ".join(f"`{e.name}`" for e in missing)
        parts.append(f"**Missing from this run: {names}, and their claims.** {why_missing}")
    parts += _claims(runs)
    parts.append("## Figures")
    for experiment, record in runs:
        parts += _figures(experiment, record, directory)
    parts += _provenance(any(e.finite_elements for e in done))
    page.write_text("\n\n".join(parts) + "\n", encoding="utf-8")


def _claims(runs: list[tuple[Experiment, Record]]) -> list[str]:
    claims = [(e, text, claim) for e, record in runs for text, claim in record["claims"].items()]
    tally = Counter(claim["verdict"] for *_, claim in claims)
    rows = [
        [str(k), f"[{text}](#{e.name})", c["paper"], c["measured"], f"**{c['verdict']}**"]
        for k, (e, text, c) in enumerate(claims, 1)
    ]
    numbered = [(k, claim) for k, (*_, claim) in enumerate(claims, 1)]
    reasons = [f"- **Claim {k}.** {claim['reason']}" for k, claim in numbered if claim["reason"]]
    return [
        "## Claims",
        f"Of {len(claims)} claims: {', '.join(f'{tally[v]} {v}' for v in VERDICTS)}. The geometry"
        " of cases 2 to 4 is this project's, since the paper gives none."
        " Data: [claims.csv](tables/claims.csv), [timings.csv](tables/timings.csv).",
        _table(["", "Claim", "Paper", "Measured", "Verdict"], rows),
        *(["### Why some fall short", "\n".join(reasons)] if reasons else []),
        "### The rule behind each verdict",
        "\n".join(f"{k}. {claim['rule']}" for k, claim in numbered),
    ]


def _figures(experiment: Experiment, record: Record, directory: str) -> list[str]:
    parts = [f'### <a id="{experiment.name}"></a>{experiment.title()}']
    for name in experiment.figures:
        parts += [f"![{name.replace('_', ' ')}](figures/{name}.png)", record["captions"][name]]
    notebook = Path(experiment.notebook)
    link = f"Notebook: [{notebook.name}]({os.path.relpath(notebook, directory)})."
    tables = ", ".join(f"[{name}.csv](tables/{name}.csv)" for name in experiment.tables)
    return [*parts, f"{link} Data: {tables}."]


def _provenance(finite_elements: bool) -> list[str]:
    installed = {package.name.lower(): package.version for package in metadata.distributions()}
    versions = {"Python": platform.python_version()}
    versions |= {name: installed[name] for name in PACKAGES if name in installed}
    versions |= fem.versions() if finite_elements else {}
    memory = psutil.virtual_memory().total / 2**30
    rows = [
        ["Commit", _commit()],
        ["Packages", ", ".join(f"{name} {version}" for name, version in versions.items())],
        ["Hardware", f"{_processor()}, {os.cpu_count()} cores, {memory:.0f} GiB"],
        ["System", f"{platform.system()} on {platform.machine()}"],
    ]
    return ["## This run", _table(["", ""], rows)]


def _commit() -> str:
    def git(*arguments: str) -> str:
        return subprocess.check_output(["git", *arguments], text=True, stderr=subprocess.DEVNULL)

    try:
        changed = git("status", "--porcelain", "--untracked-files=no", "--", ":!results")
        return git("rev-parse", "HEAD").strip() + (", with uncommitted changes" if changed else "")
    except (OSError, subprocess.CalledProcessError):
        return "unknown: not a git checkout"


def _processor() -> str:
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    return model[1] if model else platform.processor() or platform.machine()


def _table(header: list[str], rows: list[list[str]]) -> str:
    lines = [header, ["---"] * len(header), *rows]
    return "\n".join(f"| {' | '.join(c.replace('|', '&#124;') for c in line)} |" for line in lines)


def _write_csv(path: Path, header: list[str], rows: Iterable[Sequence[Any]]) -> None:
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file, lineterminator="\n").writerows([header, *rows])
