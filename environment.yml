# For conda users: the packages of ./reproduce's main environment, from the same pins.
#   conda env create -f environment.yml && conda activate paper_repro && snakemake --cores all
# The finite element peers need a second environment: see docs/workflow.md.
name: paper_repro
channels: [conda-forge]
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r workflow/pins/main.txt
      - -e .
