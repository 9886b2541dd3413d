"""Where a notebook leaves its figures, tables, timings and claims."""

import json
from pathlib import Path
from typing import Any

import pandas as pd
from matplotlib.figure import Figure

RECORD_FORMAT = 1


def record_path(directory: str | Path, experiment: str) -> Path:
    """The file that holds an experiment's captions, timings and claims, for the report."""
    return Path(directory, "notebooks", f"{experiment}.json")


class Results:
    """The output of one experiment of config.yaml, written under `directory` as it comes.

    Entries are keyed by name, so running a cell again replaces what it wrote.
    """

    def __init__(self, directory: str | Path, experiment: str) -> None:
        self._directory = Path(directory)
        self._path = record_path(directory, experiment)
        self._record: dict[str, Any] = {
            "format": RECORD_FORMAT,
            "captions": {},
            "timings": {},
            "claims": {},
        }
        for folder in ("figures", "tables", "notebooks"):
            (self._directory / folder).mkdir(parents=True, exist_ok=True)
        self._save()

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Save figures/`name` as PNG and PDF, with no date inside, so that reruns match."""
        folder = self._directory / "figures"
        figure.savefig(folder / f"{name}.png", metadata={"Software": None})
        figure.savefig(folder / f"{name}.pdf", metadata={"CreationDate": None})
        self._record["captions"][name] = caption
        self._save()

    def table(self, data: Any, name: str, digits: int = 6) -> None:
        """Save a DataFrame, a list of rows or a dict of columns as tables/`name`.csv."""
        path = self._directory / "tables" / f"{name}.csv"
        pd.DataFrame(data).to_csv(path, index=False, float_format=f"%.{digits}g")

    def timing(self, task: str, seconds: float) -> None:
        """Add a row to timings.csv."""
        self._record["timings"][task] = float(seconds)
        self._save()

    def claim(
        self,
        claim: str,
        *,
        paper: str,
        measured: str,
        rule: str,
        holds: bool,
        partly: bool = False,
        reason: str = "",
    ) -> None:
        """Add a row to claims.csv.

        `holds` and `partly` are computed from the measurement, as `rule` states in words.
        `reason` explains a shortfall, and is reported only if there is one.
        """
        self._record["claims"][claim] = {
            "paper": paper,
            "measured": measured,
            "verdict": "reproduced" if holds else "partly" if partly else "not reproduced",
            "rule": rule,
            "reason": "" if holds else reason,
        }
        self._save()

    def _save(self) -> None:
        self._path.write_text(json.dumps(self._record, indent=1), encoding="utf-8")
