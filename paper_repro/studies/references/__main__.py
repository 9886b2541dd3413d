"""Recompute the stored references, write them as tables, and fail if they disagree."""

import argparse
import sys
from collections.abc import Sequence
from typing import Any

from paper_repro.studies import fem
from paper_repro.studies.references.recompute import GOOD_TO, NEED_FINITE_ELEMENTS, recompute
from paper_repro.studies.results import Results

MARGIN = 10  # times what is promised, since rounding and meshes differ between machines


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser("python -m paper_repro.studies.references", None, __doc__)
    parser.add_argument("--results", required=True, metavar="DIR", help="write to DIR/tables")
    parser.add_argument("--cases", nargs="+", choices=GOOD_TO, default=list(GOOD_TO))
    options = parser.parse_args(arguments)
    if NEED_FINITE_ELEMENTS.intersection(options.cases) and (why := fem.unavailable()):
        sys.exit(f"The polygons, the electrodes and the grains need NGSolve. {why}")

    results = Results(options.results, "references")
    rows: list[dict[str, Any]] = []
    for case in options.cases:
        answer = recompute(case)
        results.table(answer.columns, f"reference_{case}", 17)
        rows += answer.rows
        print(*map(_sentence, answer.rows), sep="\n", flush=True)
    results.table(rows, "references", 2)

    # Written so that NaN fails too.
    if wrong := [row for row in rows if not row["difference"] <= MARGIN * row["good_to"]]:
        sys.exit(
            f"These differ by more than {MARGIN} times what is promised:\n"
            + "".join(f"  {_sentence(row)}\n" for row in wrong)
            + "If the last refinement changed much less than that, the stored values do not "
            "belong to the problem: see what changed in paper_repro/studies/cases."
        )


def _sentence(row: dict[str, Any]) -> str:
    return (
        "{case}, {quantity}: {difference:.1e} from the stored values, which are promised to "
        "{good_to:.0e}. The last refinement changed {change:.1e}."
    ).format(**row)


if __name__ == "__main__":
    main()
