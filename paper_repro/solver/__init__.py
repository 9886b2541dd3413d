"""The integral equations, their linear solution, and the loop that adapts their grid."""

from paper_repro.solver.adaptive import MAX_NODES

__all__ = ["MAX_NODES"]
