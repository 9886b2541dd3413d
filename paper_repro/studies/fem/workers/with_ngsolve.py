"""NGSolve: high order, static condensation, sparse Cholesky, all cores.

u is a continuous field, less a field for the jumps. That one lives on the functions of a curve's
edges, and counts only inside the curve. Curves that bound the same region need different ones.
"""

from collections.abc import Iterable

import netgen.meshing
import ngsolve as ng
import numpy as np

from .circuit import close_circuit
from .job import Clock, Job
from .mesh import Mesh
from .series import Array, Series

VERSION = {"NGSolve": ng.__version__}
_BUBBLE = 0.25  # NGSolve's edge functions are L_k / 4
_STRAIGHT = 1e-12  # a smaller bulge is the rounding of a polygon's series
ng.ngsglobals.msg_level = 0
ng.SetHeapSize(50_000_000)


def prepare(order: int) -> None:
    """NGSolve interprets its forms, so there is nothing to compile."""


def solve(job: Job, mesh: Mesh, clock: Clock) -> dict[str, Array]:
    """u at the job's points, and the conductors' voltages and currents, one row per pattern."""
    with ng.TaskManager():
        arc = job.arc[job.edges.holding(mesh.curve, mesh.t.mean(axis=1))]
        domain, edge_numbers = _convert(job, mesh, arc)
        clock.lap("meshing")

        part = _parts(job)
        space, starts = _space(job, domain, mesh, part.max())
        form, contacts = _assemble(job, space, part)
        trace = _trace(mesh, space.components[0] if part.any() else space, edge_numbers)
        exists = trace >= 0
        field, given = ng.GridFunction(space), form.mat.CreateColVector()

        def functional(f: Series) -> Array:
            moments, vector = mesh.moments(f), np.zeros(space.ndof, job.dtype)
            moments[:, 2:] *= _BUBBLE
            np.add.at(vector, trace[exists], moments[exists])
            return vector

        def times(matrix: ng.BaseMatrix, vector: Array) -> Array:
            given.FV().NumPy()[:] = vector
            field.vec.data = matrix * given
            return field.vec.FV().NumPy().copy()

        # Row 0 is for the load and the jumps, and row 1 + k for a unit voltage on conductor k.
        # Their known parts and their loads live on edges, so condensation leaves them as they are.
        loads = np.array([functional(job.load), *contacts])
        fields = np.zeros_like(loads)
        conductor = np.append(job.arcs[:, 1], -1)[arc]
        ideal, cut = np.append(job.impedance == 0, False)[arc], part[mesh.curve] > 0
        owner = np.zeros(len(mesh.vertices), dtype=int)  # only one, where two conductors touch
        owner[mesh.ends[ideal & ~cut]] = 1 + conductor[ideal & ~cut, None]
        fields[owner[owner > 0], np.flatnonzero(owner)] = 1
        trace_of_jump = trace + starts[part[mesh.curve], None]
        if cut.any():
            ends = job.jump(mesh.curve[:, None], mesh.t)
            jump, on = np.hstack([ends, mesh.bubbles(job.jump) / _BUBBLE]), exists & cut[:, None]
            fields[0, trace_of_jump[on]] = jump[on]
            field.vec.FV().NumPy()[:] = fields[0]
            loads[0] += _membrane_load(job, field, part)
        clock.lap("assembly")

        free = ng.BitArray(space.FreeDofs(coupling=True))
        free[starts[1] :] = False
        membranes = np.unique(trace_of_jump[exists & (cut & ~ideal)[:, None]])
        for dof in membranes.tolist():
            free[dof] = True
        for dof in trace[exists & (ideal & ~cut)[:, None]].tolist() if len(contacts) else [0]:
            free[dof] = False  # without conductors, one vertex is grounded
        inverse = form.mat.Inverse(free, inverse="sparsecholesky")
        # The current of conductor k is direct[k] − loads[1 + k]·u, once its load has been lifted.
        constant = np.arange(space.ndof) < len(mesh.vertices)
        direct = -fields[1:, constant] @ loads[:, constant].T
        direct[:, 1:] += np.diag(loads[1:, constant].sum(axis=1))
        for load, known in zip(loads, fields, strict=True):
            if known.any():
                load -= times(form.mat, known)
            if load.any():
                known += times(inverse, load)
        voltages, currents = close_circuit(direct - loads[1:] @ fields.T, job.held, job.given)
        if not job.held.any():
            means = fields @ functional(job.measure)
            voltages -= (shift := means[0] + voltages @ (means[1:] + job.ground))[:, None]
            if not len(contacts):
                fields[0] -= shift * constant
        clock.lap("solution")

        values = np.empty((len(voltages), len(job.points)), job.dtype)
        if len(job.points):
            where = _points(job, mesh, domain)
            u = _less_jumps(field.components or [field], part)
            for k, pattern in enumerate(voltages):
                given.FV().NumPy()[:] = fields[0] + pattern @ fields[1:]
                field.vec.data = given + form.harmonic_extension * given
                values[k] = u(where).ravel()
        clock.lap("evaluation")
    unknowns = starts[1] + len(membranes)
    return {"values": values, "voltages": voltages, "currents": currents, "unknowns": unknowns}


def _points(job: Job, mesh: Mesh, domain: ng.Mesh) -> Array:
    """The job's points in their cells. NGSolve's own search would look in straight triangles."""
    cells, xi = mesh.locate(job.points)
    where = domain.MapToAllElements(ng.IntegrationRule([(0, 0)], [1]), ng.VOL)
    where = where[np.argsort(np.argsort(mesh.regions, kind="stable"))[cells]]
    where["x"], where["y"] = 1 - xi.sum(axis=1), xi[:, 0]
    return where


def _parts(job: Job) -> Array:
    """The field, 1 or 2, that holds each curve's jump, or 0 if it has none."""
    part = np.zeros(len(job.sigma), dtype=int)
    parents = dict(zip(job.edges.curve.tolist(), job.edges.right.tolist(), strict=True))
    cut = job.arcs[job.arcs[:, 1] < 0, 0].tolist()
    for curve in cut:
        outer, part[curve] = parents[curve], 1
        while outer in cut:
            outer, part[curve] = parents[outer], 3 - part[curve]
    return part


def _space(job: Job, domain: ng.Mesh, mesh: Mesh, jumps: int) -> tuple[ng.FESpace, Array]:
    """The space of all the fields, and where each one's unknowns start and end."""
    options: dict[str, int] = {"complex": job.dtype.kind == "c", "low_order_space": False}
    if mesh.degrees is None:
        options["order"] = mesh.order
    else:
        options["relorder"] = 0
        for k, degree in enumerate(mesh.degrees[np.argsort(mesh.regions, kind="stable")].tolist()):
            domain.SetElementOrder(ng.ElementId(k), degree)
    spaces = [ng.H1(domain, **options)]
    spaces += [ng.H1(domain, orderinner=0, **options) for _ in range(jumps)]
    starts = np.cumsum([0, *(each.ndof for each in spaces)])
    return ng.FESpace(spaces) if jumps else spaces[0], starts


def _less_jumps(fields: list[ng.CF], part: Array) -> ng.CF:
    """u from its fields, or grad u from their gradients."""
    u, *jumps = fields
    for k, jump in enumerate(jumps, 1):
        u = u - ng.CF((1.0 * (part == k)).tolist()) * jump
    return u


def _assemble(job: Job, space: ng.FESpace, part: Array) -> tuple[ng.BilinearForm, Array]:
    """The quadratic terms, condensed, and b_k(v) = ∫ v / z dl over conductor k's contacts."""
    us, vs = space.TnT() if part.any() else ([each] for each in space.TnT())
    form = ng.BilinearForm(
        space,
        symmetric=True,
        symmetric_storage=True,
        condense=True,
        keep_internal=len(job.points) > 0,
    )
    grad_u, grad_v = (_less_jumps([*map(ng.grad, each)], part) for each in (us, vs))
    form += ng.CF(job.sigma.tolist()) * grad_u * grad_v * ng.dx
    contacts = np.zeros((len(job.held), space.ndof), job.dtype)
    curve, conductor = job.arcs.T
    for n, (u, v) in enumerate(zip(us, vs, strict=True)):
        arcs = np.flatnonzero((job.impedance != 0) & (part[curve] == n))
        if len(arcs):
            form += _admittance(job) * u * v * _on(arcs)
    for k in np.flatnonzero((job.impedance != 0) & (conductor >= 0)):
        contact = ng.LinearForm(space)
        contact += _admittance(job) * vs[0] * _on([k])
        contacts[conductor[k]] += contact.Assemble().vec.FV().NumPy()
    return form.Assemble(), contacts


def _membrane_load(job: Job, jumps: ng.GridFunction, part: Array) -> Array:
    """Σ ∫ jump [v] / z dl."""
    load, tests = ng.LinearForm(jumps.space), jumps.space.TestFunction()
    for k, n in enumerate(part[job.arcs[:, 0]].tolist()):
        if n:
            load += _admittance(job) * jumps.components[n] * tests[n] * _on([k])
    return load.Assemble().vec.FV().NumPy().copy()


def _admittance(job: Job) -> ng.CF:
    """1 / z on each arc that has an impedance, and 0 on other edges."""
    return ng.CF([0, *(1 / z if z else 0 for z in job.impedance.tolist())])


def _on(arcs: Iterable[int]) -> ng.comp.DifferentialSymbol:
    return ng.ds("|".join(f"arc{k}" for k in arcs))


def _convert(job: Job, mesh: Mesh, arc: Array) -> tuple[ng.Mesh, Array]:
    """NGSolve's mesh, deformed onto the curves, and its number for each of their edges."""
    straight = netgen.meshing.Mesh(dim=2)
    z = mesh.vertices
    straight.AddPoints(np.column_stack([z.real, z.imag, np.zeros(len(z))]))

    def add(dim: int, name: str, elements: Array) -> None:
        straight.AddElements(dim, straight.AddRegion(name, dim), elements.astype(np.int32))

    for region in range(len(job.sigma)):
        add(2, f"region{region}", mesh.triangles[mesh.regions == region])
    add(1, "curves", mesh.ends[arc < 0])
    for k in range(len(job.arcs)):
        add(1, f"arc{k}", mesh.ends[arc == k])
    domain = ng.Mesh(straight)
    edge_numbers = np.empty(len(mesh.ends), dtype=int)
    edge_numbers[np.argsort(arc, kind="stable")] = [
        segment.edges[0].nr for segment in domain.Elements(ng.BND)
    ]
    if abs(mesh.bulges).max(initial=0) < _STRAIGHT:  # affine elements are much quicker
        return domain, edge_numbers

    shift = ng.GridFunction(
        ng.H1(domain, order=mesh.order, orderinner=0, dim=2, low_order_space=False)
    )
    shift.vec.FV().NumPy().view(complex)[_edge_dofs(mesh, edge_numbers)] = mesh.bulges / _BUBBLE
    domain.SetDeformation(shift)
    return domain, edge_numbers


def _trace(mesh: Mesh, space: ng.FESpace, edge_numbers: Array) -> Array:
    """(edges, order + 1): the unknowns on each edge, and −1 beyond its degree."""
    if mesh.degrees is None:
        return np.hstack([mesh.ends, _edge_dofs(mesh, edge_numbers)])
    dofs = [space.GetDofNrs(ng.NodeId(ng.EDGE, edge)) for edge in edge_numbers.tolist()]
    padded = [each + (-1,) * (mesh.order - 1 - len(each)) for each in dofs]
    return np.hstack([mesh.ends, np.array(padded, dtype=int)])


def _edge_dofs(mesh: Mesh, edge_numbers: Array) -> Array:
    """(edges, order − 1): NGSolve numbers the vertices' functions first, then edge by edge."""
    return len(mesh.vertices) + edge_numbers[:, None] * (mesh.order - 1) + np.arange(mesh.order - 1)
