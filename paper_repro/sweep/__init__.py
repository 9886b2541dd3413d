"""Problem files over ranges of parameters: a job each, and one table.

workflow/sweep.smk schedules them. See docs/sweeps.md.
"""

from paper_repro.sweep.job import Job
from paper_repro.sweep.plan import Sweep
from paper_repro.sweep.settings import MAX_JOBS

__all__ = ["MAX_JOBS", "Job", "Sweep"]
