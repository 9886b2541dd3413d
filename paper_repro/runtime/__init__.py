"""How kernels are compiled, cached and run, beside threads, forks and Fortran libraries."""
