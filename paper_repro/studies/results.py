"""Where a notebook leaves its figures, tables, timings and claims, and the record of them."""

import json
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
import pandas as pd
from IPython import get_ipython
from IPython.display import Image, Markdown, display
from matplotlib.figure import Figure

from paper_repro.studies import provenance, verdicts
from paper_repro.studies.provenance import record_path

RECORD_FORMAT = 2


class Results:
    """The output of one experiment of config.yaml, written under `directory` as it comes.

    Entries are keyed by name, so running a cell again replaces what it wrote. In a notebook,
    figures and claims are shown too.
    """

    def __init__(self, directory: str | Path, experiment: str) -> None:
        self._directory = Path(directory)
        self._path = record_path(directory, experiment)
        self._record: dict[str, Any] = {
            "format": RECORD_FORMAT,
            "files": {},
            "captions": {},
            "timings": {},
            "claims": {},
            "origin": provenance.origin(),
        }
        for folder in ("figures", "tables", "records"):
            (self._directory / folder).mkdir(parents=True, exist_ok=True)
        self._save()

    def figure(self, figure: Figure, name: str, caption: str) -> None:
        """Save figures/`name` as PNG and PDF, with the commit and parameters inside."""
        path, origin = self._directory / "figures" / f"{name}.png", self._record["origin"]
        made = json.dumps({key: origin[key] for key in ("commit", "uncommitted", "parameters")})
        figure.savefig(path, metadata={"Software": None, "Comment": made})
        figure.savefig(path.with_suffix(".pdf"), metadata={"CreationDate": None, "Subject": made})
        plt.close(figure)
        self._record["captions"][name] = caption
        self._save(path)
        _show(Image(path, width=round(90 * figure.get_figwidth())), Markdown(caption))

    def table(self, data: Any, name: str, digits: int = 6) -> None:
        """Save a DataFrame, a list of rows or a dict of columns as tables/`name`.csv."""
        path = self._directory / "tables" / f"{name}.csv"
        pd.DataFrame(data).to_csv(path, index=False, float_format=f"%.{digits}g")
        self._save(path)

    def timing(self, task: str, seconds: float) -> None:
        """Add a row to timings.csv."""
        self._record["timings"][task] = float(seconds)
        self._save()

    def expect(self, claim: str, *, paper: str, method: str, rule: str) -> Callable[..., None]:
        """State a claim, what the `paper` gives for it, the `method` that it runs on, and its rule.

        Returns `judge(measured, cases, reason="", better=False)`, which adds the claim's row to
        claims.csv. `cases` says whether the rule holds in each: see `verdicts.verdict`. `better`
        says that the claim fails only by being too modest. `reason` explains any verdict but
        "reproduced".
        """
        _show(Markdown(f"> **Claim.** {claim} (the paper: {paper}).\n>\n> **Rule.** {rule}"))

        def judge(
            measured: str, cases: Iterable[bool | None], reason: str = "", better: bool = False
        ) -> None:
            verdict = verdicts.verdict(cases)
            verdict = verdicts.BETTER if better and verdict != verdicts.REPRODUCED else verdict
            self._add(
                claim, verdict, reason, paper=paper, measured=measured, method=method, rule=rule
            )

        return judge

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
        method: str = "",
    ) -> None:
        """Add a row to claims.csv in one step, with a verdict of your own making."""
        short = verdicts.PARTLY if partly else verdicts.NOT_REPRODUCED
        verdict = verdicts.REPRODUCED if holds else short
        self._add(claim, verdict, reason, paper=paper, measured=measured, method=method, rule=rule)

    def _add(self, claim: str, verdict: str, reason: str, **texts: str) -> None:
        reason = "" if verdict == verdicts.REPRODUCED else reason
        self._record["claims"][claim] = {**texts, "verdict": verdict, "reason": reason}
        self._save()
        found = f"> {claim}: **{verdict}**.\n>\n> Measured: {texts['measured']}. {reason}"
        _show(Markdown(found.strip()))

    def _save(self, *written: Path) -> None:
        for path in written:
            self._record["files"][path.relative_to(self._directory).as_posix()] = provenance.digest(
                path
            )
        text = json.dumps(self._record, indent=1, ensure_ascii=False)
        self._path.write_text(text + "\n", encoding="utf-8")


def _show(*things: Any) -> None:
    if get_ipython():
        display(*things)
