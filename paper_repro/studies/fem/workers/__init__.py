"""The finite element peers. They run in the second environment and never import the solver.

`series`, `job` and `mesh` need only NumPy and SciPy, so the main environment shares them.
"""
