# A Snakemake profile that submits each job to Slurm: --profile workflow/slurm
# The checkout, its environment and the sweep's files must be on a file system the nodes share.
executor: slurm
jobs: 100  # in the queue at once
keep-going: true
rerun-incomplete: true
latency-wait: 60  # seconds for a result to show up across a network file system
default-resources:
  mem_mb: 2000
  runtime: 60  # minutes
  # slurm_account: your_account
  # slurm_partition: your_partition
set-threads:
  kernels: 2  # it would otherwise ask for as many cores as the login node has
