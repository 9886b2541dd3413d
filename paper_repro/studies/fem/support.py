"""What each peer can solve. The rest is refused, so that nothing is silently left out."""

import numpy as np

from paper_repro import Problem, ProblemError
from paper_repro.problem.drive import Drive

from .edges import beside_body
from .workers.job import Job
from .workers.series import Array


def check_support(problem: Problem, drive: Drive, peers: set[str]) -> None:
    """`drive` is the problem's own, or has electrodes too."""
    layout, media = problem.layout, problem._media
    if layout.wall < 0:
        raise _neither("This problem has no wall", "mesh only the inside of one")
    if len(drive.sources.z):
        raise _neither("This problem has sources or point electrodes", "take no point currents")
    if drive.terminals.profiles:
        raise _neither("A terminal's voltage varies", "take one number for each")
    if "dolfinx" in peers and problem._novelty:
        raise _not_dolfinx(f"This problem has {problem._novelty}")
    if layout.arrangement is not None:
        _check_touching(problem, drive)
    edges = problem._graph.edges
    for e in np.flatnonzero(edges.right >= 0) if problem._novelty else []:
        curve, sides = int(edges.curve[e]), [int(edges.left[e]), int(edges.right[e])]
        if layout.arrangement is None and not any(map(media.conducts, sides)):
            where = f"{layout.name(curve, True)} lies in {media.describe(sides[1])}"
            raise _neither(where, "need the body on one side of every curve")
        if np.isinf(media.sigma[sides]).any() and curve in {*problem.profiles, *problem._jumps}:
            where = f"{layout.name(curve, True)} has a given jump beside a conductor"
            raise _neither(where, "take only a resistance there")


def _check_touching(problem: Problem, drive: Drive) -> None:
    layout, edges, kept = problem.layout, problem._graph.edges, beside_body(problem)
    for curve in sorted(
        {*problem.profiles, *problem._jumps, *problem._resistances} - {layout.wall}
    ):
        own = edges.curve == curve
        ends = np.column_stack([edges.tail, edges.head])
        meets = np.isin(ends[~own], ends[own & (edges.tail >= 0)]).any()
        if meets or not own.any() or (edges.left[own] != curve).any() or not kept[own].all():
            where = f"{layout.name(curve, True)} touches another curve"
            raise _neither(where, "take no jump and no resistance on such a one")
    covered = (edges.end - edges.start)[kept & (edges.curve == layout.wall)].sum()
    grounded = drive.terminals.held.any() or len(drive.terminals.held) > len(problem.terminals)
    if covered < 2 * np.pi - 1e-9 and (layout.wall in problem.profiles or not grounded):
        raise _neither(
            "A hole or a conductor reaches the wall",
            "then take no current on the wall, and need electrodes or a terminal's voltage",
        )


def check_real(problem: Problem, job: Job, regions: Array) -> None:
    """For DOLFINx, whose PETSc is real. `regions` has the problem's index of each of the job's."""
    for what, found in [
        ("The conductivity of", np.flatnonzero(job.sigma.imag)),
        ("The current on", job.load.curve[job.load.coefficients.imag.any(axis=1)]),
    ]:
        if len(found):
            raise _not_dolfinx(f"{what} region {problem.label(regions[found[0]])} is complex")


def _neither(cause: str, limit: str) -> ProblemError:
    return ProblemError(f"{cause}, and the finite element peers {limit}.")


def _not_dolfinx(cause: str) -> ProblemError:
    return ProblemError(f'{cause}, which the peer "dolfinx" does not take. Use "ngsolve".')
