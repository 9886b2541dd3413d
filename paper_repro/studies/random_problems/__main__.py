"""Solve many random problems, and fail unless `tol` and `error_estimate` held on all of them."""

import argparse
import multiprocessing
import os
import sys
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd
from tqdm import tqdm

from paper_repro.compiled import THREADS
from paper_repro.studies.random_problems import schedule, trial
from paper_repro.studies.random_problems.trials import faults, summary
from paper_repro.studies.results import Results


def main() -> int:
    parser = argparse.ArgumentParser("python -m " + __package__, description=__doc__)
    parser.add_argument("--count", type=int, default=10_000, help="problems (default: 10,000)")
    parser.add_argument("--seed", type=int, default=0, help="the first of each family")
    parser.add_argument("--out", type=Path, help="a CSV file, for a row for each problem")
    parser.add_argument("--results", type=Path, help="a results directory, for the summary")
    arguments = parser.parse_args()

    # One thread to a process, which each reads when it starts
    os.environ |= {f"{name}_NUM_THREADS": "1" for name in ("NUMBA", "OMP", "OPENBLAS")}
    seeds, families = zip(*schedule(arguments.count, arguments.seed), strict=True)
    with ProcessPoolExecutor(THREADS, multiprocessing.get_context("spawn")) as pool:
        done = pool.map(trial, seeds, families, chunksize=4)
        trials = pd.DataFrame(tqdm(done, total=len(seeds), disable=None))

    table = summary(trials)
    print(table.to_string(index=False, float_format="%.2g"))
    if arguments.out:
        trials.to_csv(arguments.out, index=False, float_format="%.3g")
    if arguments.results:
        Results(arguments.results, "trials").table(table, "trials", digits=3)
    for fault in (found := faults(trials)):
        print(fault, file=sys.stderr)
    return 1 if found else 0


if __name__ == "__main__":
    sys.exit(main())
