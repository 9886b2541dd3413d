# For conda users: the finite element peers, with conda-forge's own build of DOLFINx.
name: paper_repro_fem
channels: [conda-forge]
dependencies:
  - python=3.12
  - fenics-dolfinx=0.11.0
  - python-gmsh=4.15.2
  - scipy=1.18.1
  - pip
  - pip:
      - ngsolve==6.2.2608
