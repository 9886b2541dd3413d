"""A user's problem files over ranges of parameters: a job each, and one table. See docs/sweeps.md.

The Snakefile includes this file. It also runs alone, wherever paper_repro is installed.
"""

import sys
from pathlib import Path

if "sweep" in config:
    from paper_repro import ProblemError
    from paper_repro.sweep import Sweep

    # The sweep's paths are relative to the config file that was named last.
    named = workflow.config_settings.configfiles
    try:
        SWEEP = Sweep(config["sweep"], Path(named[-1]).parent if named else Path())
    except ProblemError as error:
        sys.exit(f"Cannot run the sweep. {error}")
    SWEEP_OUTPUTS = [SWEEP.output(name) for name in SWEEP.jobs]

    # It asks for the jobs too, since a table with missing rows may be there already.
    rule sweep:
        input:
            SWEEP.table,
            SWEEP_OUTPUTS,
        localrule: True

    rule sweep_job:
        input:
            lambda wildcards: SWEEP.jobs[wildcards.job].inputs(),
            globals().get("KERNELS", []),
            globals().get("SOLVER", []),
        output:
            SWEEP.output("{job}"),
        params:
            python=sys.executable,
            specification=lambda wildcards: SWEEP.jobs[wildcards.job].specification(),
        threads: SWEEP.resources["threads"]
        resources:
            mem_mb=SWEEP.resources["mem_mb"],
            runtime=SWEEP.resources["runtime"],
        shell:
            "NUMBA_NUM_THREADS={threads} {params.python:q} -m paper_repro.sweep"
            " {params.specification:q} {output:q}"

    rule sweep_table:
        input:
            SWEEP_OUTPUTS,
        output:
            SWEEP.table,
        params:
            jobs=list(SWEEP.jobs),
        localrule: True
        run:
            print(SWEEP.gather(), file=sys.stderr)

    onerror:
        print(SWEEP.gather(), file=sys.stderr)

else:

    rule sweep:
        localrule: True
        shell:
            "echo 'Name a config with a sweep: --configfile FILE. See docs/sweeps.md.' >&2; exit 2"
