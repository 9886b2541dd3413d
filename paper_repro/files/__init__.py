"""Problem files, tables and saved solutions."""

from paper_repro.files.problems import load_problem

__all__ = ["load_problem"]
