"""A user's problem files over ranges of parameters: a job each, and one table. See docs/sweeps.md.

The Snakefile includes this file. It also runs alone, wherever paper_repro is installed.

Snakemake goes by dates, takes braces in a path for wildcards, and deletes all that a failed group
wrote. So the sweep says which jobs remain, and the rules' files are only marks of this one run.
"""

import json
import os
import shlex
import sys
import uuid
from functools import cache
from pathlib import Path

# Snakemake cannot list its lock files if the working directory has braces, so use its database.
if "{" in str(Path.cwd()) and workflow.is_main_process:
    from snakemake.settings.enums import PersistenceBackend

    workflow.workflow_settings.persistence_backend = PersistenceBackend.DB
    workflow.workflow_settings.persistence_backend_db_url = "sqlite:///.snakemake/metadata.db"

if "sweep" in config:
    from paper_repro import ProblemError
    from paper_repro.sweep import Sweep

    # The sweep's paths are relative to the config file that was named last.
    named = workflow.config_settings.configfiles
    try:
        SWEEP = Sweep(config["sweep"], Path(named[-1]).parent if named else Path())
    except ProblemError as error:
        sys.exit(f"Cannot run the sweep. {error}")
    SWEEP_NAMES = list(SWEEP.jobs)
    SWEEP_PROGRAM = [sys.executable, "-m", "paper_repro.sweep"]
    SWEEP_MARKS, SWEEP_RUN = ".snakemake/sweep", uuid.uuid4().hex[:12]

    @cache
    def sweep_marks():
        """One for each job to run or, on a cluster, for each group. It lists their places."""
        asked = workflow.dag_settings
        forced = asked.forceall or "sweep_job" in asked.forcerun
        places = range(len(SWEEP_NAMES)) if forced else SWEEP.remaining()
        # A dry run hides its executor, but a cluster's has --jobs.
        queued = workflow.resource_settings.nodes if workflow.dryrun else not workflow.local_exec
        groups = SWEEP.groups(places) if queued else [[k] for k in places]
        return [f"{SWEEP_MARKS}/{SWEEP_RUN}.jobs-{'-'.join(map(str, g))}" for g in groups]

    def sweep_commands(wildcards):
        """A process for each job, so that one that is killed takes no other with it."""
        names = [SWEEP_NAMES[int(k)] for k in wildcards.jobs.split("-")]
        jobs = ([*SWEEP_PROGRAM, SWEEP.jobs[n].specification(), SWEEP.output(n)] for n in names)
        return "; ".join(f"{shlex.join(job)} || status=1" for job in jobs)

    def sweep_end(wildcards):
        """The table's mark, or else any file: a rule without input would always run."""
        done = not sweep_marks() and SWEEP.is_gathered()
        return os.devnull if done else f"{SWEEP_MARKS}/{SWEEP_RUN}.table"

    def sweep_tidy():
        for mark in Path(SWEEP_MARKS).glob(f"{SWEEP_RUN}.*"):
            mark.unlink()

    rule sweep:
        input:
            sweep_end,
        localrule: True

    rule sweep_job:
        input:
            globals().get("KERNELS", []),
        output:
            temp(touch(SWEEP_MARKS + "/{run}.jobs-{jobs}")),
        params:
            commands=sweep_commands,
        threads: SWEEP.resources["threads"]
        resources:
            mem_mb=SWEEP.resources["mem_mb"],
            runtime=lambda wildcards: SWEEP.runtime(len(wildcards.jobs.split("-"))),
        shell:
            "export NUMBA_NUM_THREADS={threads}; status=0; {params.commands}; exit $status"

    rule sweep_table:
        input:
            lambda wildcards: sweep_marks(),
        output:
            touch(SWEEP_MARKS + "/{run}.table"),
        params:
            settings=lambda wildcards: json.dumps(config["sweep"], default=str),
            command=lambda wildcards: shlex.join([*SWEEP_PROGRAM, str(SWEEP.folder)]),
        localrule: True
        shell:
            "printf %s {params.settings:q} | {params.command}"

    onsuccess:
        sweep_tidy()

    onerror:
        sweep_tidy()
        print(SWEEP.gather(), file=sys.stderr)

else:

    rule sweep:
        localrule: True
        shell:
            "echo 'Name a config with a sweep: --configfile FILE. See docs/sweeps.md.' >&2; exit 2"
