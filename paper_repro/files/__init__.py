"""Problem files, tables and saved solutions."""

from paper_repro.files.problems import load_electrodes, load_problem
from paper_repro.files.saved import load_solution, save_solution
from paper_repro.files.tables import read_patterns, read_points, read_samples

__all__ = [
    "load_electrodes",
    "load_problem",
    "load_solution",
    "read_patterns",
    "read_points",
    "read_samples",
    "save_solution",
]
