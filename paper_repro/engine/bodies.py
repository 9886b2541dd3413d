"""The parts of a patchwork that conduct much better than all round them, and what enters each."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import coo_array, csr_array

from paper_repro.compiled import Floats, Ints, Values, offsets
from paper_repro.engine.conditions.condition import acting
from paper_repro.geometry.faces import UNBOUNDED
from paper_repro.geometry.graph import Graph
from paper_repro.problem import Problem
from paper_repro.problem.drive import Drive
from paper_repro.problem.sources import ON_A_CURVE

CONTRAST = 2  # from which Kirchhoff's law is a stronger statement than the equations that imply it


class Bodies:
    """Such connected sets of faces; a conductor is one too. Each comes before any that holds it.

    Through an edge of its rim, with the charge Q and the flux jump B in all, a body gives off

        −(Q − B/σ_in) / (1/σ_out − 1/σ_in).

    `outflow` (bodies, edges) holds the factors of Q. Add `excess` (bodies, columns), and the sum is
    the current of the terminals `within` (bodies, terminals). A body is left out if a terminal lies
    only partly on it, as that one's current says nothing of the part.

    `entering` is all the given current apart from the terminals', and `charge` all that is known.
    """

    def __init__(self, problems: Sequence[Problem], drive: Drive, graph: Graph) -> None:
        problem, patchwork, terminals = problems[0], problems[0]._patchwork, drive.terminals
        assert patchwork and problem._seams
        self._graph, self._patchwork = graph, patchwork
        self._sigma = sigma = problem._media.finite_sigma[patchwork.region]
        live, faces = ~patchwork.void[patchwork.region], patchwork.faces.sides[graph.edges.origin]
        crossed, better = live[faces].all(axis=1), (np.abs(sigma) * live)[faces].argmax(axis=1)
        self._better, worse = (faces[np.arange(len(graph)), side] for side in (better, 1 - better))
        self._over = terminals.over(graph, problem._media)

        members = _members(np.abs(sigma), faces[crossed])
        on = self._terminals_on_faces(patchwork.conductors(terminals))
        shares = (members @ on).toarray()
        kept = ((shares == 0) | (shares == on.sum(axis=0))).all(axis=1)
        if graph.layout.wall < 0:  # current leaves the outermost face by other ways too
            kept &= members[:, [UNBOUNDED]].toarray()[:, 0] == 0
        members, self.within = members[np.flatnonzero(kept)], shares[kept] > 0

        rims = csr_array(abs(members[:, faces[:, 0]] - members[:, faces[:, 1]]) * crossed)
        rims.eliminate_zeros()
        steps = np.where(rims.sum(axis=0) > 0, 1 / sigma[worse] - 1 / sigma[self._better], 1)
        self.outflow = csr_array(rims * (-1 / steps))

        entering, jumps = self._on_edges(problems)
        entering, poles = self._with_sources(entering, drive)
        charges = np.where(problem._seams.resistance.any(axis=1)[graph.edges.origin], 2, 0)
        charges = (charges / sigma[faces].sum(axis=1))[:, None] * jumps  # a membrane's known layer
        given_off = self.outflow @ (charges - jumps / sigma[self._better, None])
        self.excess: Values = given_off - members @ entering
        self.entering: Values = entering.sum(axis=0)
        self.charge: Values = charges.sum(axis=0) + poles

    def _terminals_on_faces(self, conductors: Ints) -> csr_array:
        contact, ideal = np.flatnonzero(self._over >= 0), np.flatnonzero(conductors >= 0)
        pairs = np.r_[self._better[contact], conductors[ideal]], np.r_[self._over[contact], ideal]
        shape = len(self._sigma), len(conductors)
        return (coo_array((np.ones(len(pairs[0])), pairs), shape).tocsr() > 0).astype(float)

    def _on_edges(self, problems: Sequence[Problem]) -> tuple[Values, Values]:
        """The current that the profiles bring to each face, and B on each edge; both by column."""
        graph, wall, edges = self._graph, self._graph.layout.wall, np.arange(len(self._graph))
        given = [([b], own) for _, b, own in acting(graph, edges, problems[0]._given_jumps[0])]
        if wall in problems[0].profiles:
            free = self._patchwork.takes_current[graph.edges.origin] & (self._over < 0)
            given.append(
                ([each.profiles[wall] for each in problems], edges[free & (graph.curve == wall)])
            )
        integrals = np.zeros((len(graph), len(problems)))
        for profiles, own in given:
            spans = np.c_[graph.start[own], graph.edges.end[own]]
            found = np.array([profile.integrals(spans) for profile in profiles]).T
            integrals = integrals.astype(np.result_type(integrals, found), copy=False)
            integrals[own] += found
        on_wall = (graph.curve == graph.layout.wall)[:, None]
        entering = np.zeros((len(self._sigma), len(problems)), integrals.dtype)
        np.add.at(entering, self._better, np.where(on_wall, integrals, -integrals))
        return entering, integrals * ~on_wall

    def _with_sources(self, entering: Values, drive: Drive) -> tuple[Values, Values | float]:
        """Those on an edge feed its sides in proportion to σ. Also returns their total charge."""
        if not len(drive.sources.z):
            return entering, 0.0
        margin = ON_A_CURVE * self._graph.layout.touch
        around = self._patchwork.surroundings(drive.sources.z, margin)
        per_sigma = drive.sources.strengths[0] / drive.sources.sigma[:, None]
        currents = (self._sigma[around.face] * around.part)[:, None] * per_sigma[around.point]
        entering = entering.astype(np.result_type(entering, currents))
        np.add.at(entering, around.face, currents)
        return entering, -per_sigma.sum(axis=0)


def _members(sigma: Floats, neighbours: Ints) -> csr_array:
    """A row for each body, with a 1 for each of its faces.

    `sigma` is each face's |σ|, and `neighbours` (pairs, 2) are those that share an edge. Joining
    them from the best conductors down passes through every body, as in Kruskal's algorithm.
    """
    levels, found = sigma[neighbours].min(axis=1), list[list[int]]()
    group, least, members = [*range(len(sigma))], sigma.tolist(), [[i] for i in range(len(sigma))]
    order = np.argsort(-levels, kind="stable")
    for pair, level in zip(neighbours[order].tolist(), levels[order].tolist(), strict=True):
        small, large = sorted((group[face] for face in pair), key=lambda g: len(members[g]))
        if small != large:
            found += [members[g].copy() for g in (small, large) if least[g] >= CONTRAST * level]
            for face in members[small]:
                group[face] = large
            members[large] += members[small]
            least[large] = level
    faces = np.array([face for each in found for face in each], np.int64)
    first = offsets(np.array([len(each) for each in found], np.int64))
    return csr_array((np.ones(len(faces)), faces, first), (len(found), len(sigma)))
