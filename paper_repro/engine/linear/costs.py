"""Counts of work, which choose how the equations are solved and never change the answer.

The unit is one pair of a direct sum. The ratios are those of vectorized code in double precision,
and need be right only to a factor of two or so.
"""

from paper_repro.compiled import THREADS
from paper_repro.engine.equations import Equations
from paper_repro.engine.kernels.lanes import LANES

PRODUCTS = 6  # multiply-adds that BLAS does in one unit
COLUMNS = 12  # further ones that take as long as the first, in a sum
AT_ONCE = 16  # columns whose sums stay in the cache
BLOCK = 1_000_000  # the interpreter's work in making one
ENTRY = 30  # to fill and finish one entry of a dense matrix, which does not stay in the cache
SPARSE_ENTRY = 5  # to read one with its index; each column adds a quarter of that
VECTOR_ENTRY = 150  # to orthogonalize one entry of a Krylov vector
STEP = 200_000  # the interpreter's work in a step
MULTIPOLE = 1500  # for each node, in a multipole sum
COARSER = 4  # times fewer points than the grid has, at least, for a coarse model
LARGEST_COARSE = 3000  # points; its matrix then takes 70 MB


def steps_in_a_factorization(equations: Equations, blocks: list[slice]) -> float:
    """How many steps of GMRES, after inverting these `blocks`, cost as much as the whole LU."""
    sizes = len(equations.grid), *(block.stop - block.start for block in blocks)
    whole, *own = (_per_cube(equations) * n**3 + ENTRY * n**2 for n in sizes)
    return (whole - sum(own) - BLOCK * len(blocks)) / _step(equations, equations.rhs.shape[1])


def coarse_size(equations: Equations) -> int:
    """The points of a coarse model whose LU costs no more than a step of one column. More columns
    repay no larger one: each must go through it, and they find the long waves for each other.
    """
    affordable = (_step(equations, 1) / _per_cube(equations)) ** (1 / 3)
    return int(min(affordable, len(equations.grid) / COARSER, LARGEST_COARSE))


def _per_cube(equations: Equations) -> float:
    return (4 if equations.model.dtype.kind == "c" else 1) / 3 / PRODUCTS


def _step(equations: Equations, columns: int) -> float:
    nodes, columns = len(equations.grid), columns * (2 if equations.rhs.dtype.kind == "c" else 1)
    pairs = nodes * min(nodes, MULTIPOLE) * (1 + (columns - 1) / COLUMNS)
    parts = [each.correction for each in equations.system.operators.values()]
    parts += [equations.vertices.correction] if equations.vertices else []
    sparse = SPARSE_ENTRY * sum(len(part.values) for part in parts if part is not None)
    return STEP + pairs + VECTOR_ENTRY * nodes * columns + sparse * (1 + columns / 4)


def stores_matrix(equations: Equations) -> bool:
    """Whether a stored matrix beats summing anew: while it stays in the cache, 3 MB, or for several
    columns, layers or images while it beats their direct sums.
    """
    (nodes, columns), needs = equations.rhs.shape, equations.model.needs
    one_pass = columns == 1 and needs.doubled is None and not equations.system.images
    return nodes < (600 if one_pass else 1800)


def parts(columns: int) -> int:
    """In how many the columns go through the equations, side by side on the cores.

    That shares all the work and not only the sums, so it pays if each core gets one column, or
    enough to fill its vectors.
    """
    pays = columns == THREADS or columns > LANES * (THREADS - 1)
    return THREADS * -(-columns // (AT_ONCE * THREADS)) if pays else 1
