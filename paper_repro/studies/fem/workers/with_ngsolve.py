"""NGSolve: high order, static condensation, sparse Cholesky, all cores."""

import netgen.meshing
import ngsolve as ng
import numpy as np

from .job import Clock, Job
from .mesh import Mesh
from .series import Array, Series

VERSION = {"NGSolve": ng.__version__}
_BUBBLE = 0.25  # NGSolve's edge functions are L_k / 4
ng.ngsglobals.msg_level = 0
ng.SetHeapSize(50_000_000)


def prepare(order: int) -> None:
    """NGSolve interprets its forms, so there is nothing to compile."""


def solve(job: Job, mesh: Mesh, clock: Clock) -> dict[str, Array]:
    """u at the job's points, one row per pattern, and the electrodes' voltages."""
    with ng.TaskManager():
        domain, edge_numbers = _convert(job, mesh)
        clock.lap("meshing")

        space = ng.H1(domain, order=mesh.order, low_order_space=False)
        form, contacts = _assemble(job, space)
        trace = np.hstack([mesh.ends, _edge_dofs(mesh, edge_numbers)])

        def functional(f: Series) -> Array:
            moments = mesh.moments(f)
            moments[:, 2:] *= _BUBBLE
            return np.bincount(trace.ravel(), moments.ravel(), space.ndof)

        loads = np.array([functional(job.load), *contacts])
        clock.lap("assembly")

        free = ng.BitArray(space.FreeDofs(coupling=True))
        free[0] = len(contacts) > 0  # without electrodes, ground one vertex
        inverse = form.mat.Inverse(free, inverse="sparsecholesky")
        # The loads live on edges, so condensation leaves them as they are.
        field, given = ng.GridFunction(space), form.mat.CreateColVector()
        fields = np.empty_like(loads)
        for k, load in enumerate(loads):
            given.FV().NumPy()[:] = load
            field.vec.data = inverse * given
            fields[k] = field.vec.FV().NumPy()
        constant = np.arange(space.ndof) < len(mesh.vertices)
        if contacts:
            voltages = _voltages(loads[1:], fields, constant, job.currents)
        else:
            voltages = np.empty((1, 0))
            fields[0] -= (functional(job.measure) @ fields[0]) * constant
        clock.lap("solution")

        values = np.empty((len(voltages), len(job.points)))
        if len(job.points):
            cells, xi = mesh.locate(job.points)
            # NGSolve's own search would look in the straight triangles.
            where = domain.MapToAllElements(ng.IntegrationRule([(0, 0)], [1]), ng.VOL)
            where = where[np.argsort(np.argsort(mesh.regions, kind="stable"))[cells]]
            where["x"], where["y"] = 1 - xi.sum(axis=1), xi[:, 0]
            for k, pattern in enumerate(voltages):
                given.FV().NumPy()[:] = fields[0] + pattern @ fields[1:]
                field.vec.data = given + form.harmonic_extension * given
                values[k] = field(where).ravel()
        clock.lap("evaluation")
    return {"values": values, "voltages": voltages, "unknowns": np.array(space.ndof)}


def _assemble(job: Job, space: ng.FESpace) -> tuple[ng.BilinearForm, list[Array]]:
    """∫ σ ∇u·∇v dx + Σ ∫_l u v / z_l dl, condensed, and b_l(v) = ∫_l v / z_l dl by electrode."""
    u, v = space.TnT()
    form = ng.BilinearForm(
        space,
        symmetric=True,
        symmetric_storage=True,
        condense=True,
        keep_internal=len(job.points) > 0,
    )
    form += ng.CF(list(job.sigma)) * ng.grad(u) * ng.grad(v) * ng.dx
    admittance = ng.CF([0, *(1 / job.electrodes[:, 2])])
    if len(job.electrodes):
        form += admittance * u * v * ng.ds("electrode.*")
    contacts = [
        ng.LinearForm(admittance * v * ng.ds(f"electrode{k}")).Assemble()
        for k in range(len(job.electrodes))
    ]
    return form.Assemble(), [contact.vec.FV().NumPy().copy() for contact in contacts]


def _convert(job: Job, mesh: Mesh) -> tuple[ng.Mesh, Array]:
    """NGSolve's mesh, deformed onto the curves, and its number for each of their edges."""
    straight = netgen.meshing.Mesh(dim=2)
    z = mesh.vertices
    straight.AddPoints(np.column_stack([z.real, z.imag, np.zeros(len(z))]))

    def add(dim: int, name: str, elements: Array) -> None:
        straight.AddElements(dim, straight.AddRegion(name, dim), elements.astype(np.int32))

    for region in range(len(job.sigma)):
        add(2, f"region{region}", mesh.triangles[mesh.regions == region])
    electrode = np.full(len(mesh.ends), -1)
    for k, (start, end, _) in enumerate(job.electrodes):
        electrode[(mesh.curve == 0) & ((mesh.t.mean(1) - start) % (2 * np.pi) < end - start)] = k
    add(1, "curves", mesh.ends[electrode < 0])
    for k in range(len(job.electrodes)):
        add(1, f"electrode{k}", mesh.ends[electrode == k])
    domain = ng.Mesh(straight)
    edge_numbers = np.empty(len(mesh.ends), dtype=int)
    edge_numbers[np.argsort(electrode, kind="stable")] = [
        segment.edges[0].nr for segment in domain.Elements(ng.BND)
    ]

    shift = ng.GridFunction(
        ng.H1(domain, order=mesh.order, orderinner=0, dim=2, low_order_space=False)
    )
    shift.vec.FV().NumPy().view(complex)[_edge_dofs(mesh, edge_numbers)] = mesh.bulges / _BUBBLE
    domain.SetDeformation(shift)
    return domain, edge_numbers


def _edge_dofs(mesh: Mesh, edge_numbers: Array) -> Array:
    """(edges, order − 1): NGSolve numbers the vertices' functions first, then edge by edge."""
    return len(mesh.vertices) + edge_numbers[:, None] * (mesh.order - 1) + np.arange(mesh.order - 1)


def _voltages(contacts: Array, fields: Array, constant: Array, currents: Array) -> Array:
    """U (patterns, L) of the complete electrode model, each row summing to zero.

    The potential is u = fields[0] + Σ U_l fields[l], and the current into electrode l is
    I_l = b_l(1) U_l − b_l(u), where `contacts` holds the b_l and `constant` is the function 1.
    """
    drawn = contacts @ fields.T
    conductance = np.diag(contacts[:, constant].sum(axis=1)) - drawn[:, 1:]
    # Equal voltages drive no current; adding a constant matrix picks the U of zero sum.
    conductance += conductance.trace() / len(conductance) ** 2
    return np.linalg.solve(conductance, (currents + drawn[:, 0]).T).T
