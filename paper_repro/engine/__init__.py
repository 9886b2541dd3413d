"""The solver that keeps the promise of `tol`. docs/method.md describes it, with a glossary.

    grids/         nodes on the edges of a graph; interpolation; refinement
    kernels/       each kernel's formula, and its sums far from curves and near them
    background.py  the part of u that is known
    layer.py       one layer's integral, at any points
    field.py       u and its gradient anywhere
    operators.py   one layer's integral, at the nodes
    system.py      the operators of one grid, apart from σ and the data
    conditions/    what holds on an edge, a file to a kind
    meters.py      the current across each curve
    circuit.py     what currents and voltages say of the total charges
    bodies.py      where regions touch: those that conduct better than all round them
    network.py     the circuit that those make
    model.py       a problem's graph and conditions
    equations/     a system's operators, put together as the conditions say
    linear/        their solution
    answer.py      what solved charges give
    accuracy/      the checks before a solve, and the error estimate after it
    adaptive.py    the loop over grids
    variants.py    the keywords that bring in choices of the paper

Imports point up this list.
"""
