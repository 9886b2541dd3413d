"""Runs each experiment of config.yaml as a notebook, then gathers one report.

Targets: all (the default), paper, quick, benchmark, limits, trials, references, sweep, or an
experiment's name. See docs/workflow.md.
"""

import hashlib
import json
import os
import sys
from functools import cache
from pathlib import Path

# Jobs and this file use the checkout's own package, however the environment was made.
ROOT = Path(workflow.basedir)
sys.path.insert(0, str(ROOT))
os.environ["PYTHONPATH"] = str(ROOT)

from paper_repro.studies import experiments, fem, provenance, report


configfile: "config.yaml"


try:
    EXPERIMENTS = experiments.from_config(config)
except ValueError as error:
    sys.exit(f"config.yaml: {error}")

RESULTS, QUICK = config["results"], "scratch/quick"
PINS = "workflow/pins/main.txt"
SOLVER = experiments.solver_files()
FILES = experiments.package_files("files")  # the stored cases are problem files
KERNELS = "scratch/kernels/compiled"
os.environ["NUMBA_CACHE_DIR"] = str(Path(KERNELS).parent.resolve())

fem_unavailable = cache(fem.unavailable)
digest = cache(provenance.digest)


def alone(wildcards):
    """Threads for a rule that takes timings: all, so that nothing else runs meanwhile."""
    return workflow.cores if workflow.local_exec else os.cpu_count()


def sources(wildcards, input):
    """A job's inputs, for the record of what made its results."""
    return json.dumps(sorted(set(map(str, input)) - {KERNELS}))


def contents(*paths):
    """A parameter that reruns a job when a file is replaced by an older one, as `mv` can do."""
    return hashlib.sha256(" ".join(map(digest, paths)).encode()).hexdigest()


def possible():
    return [e for e in EXPERIMENTS if not (e.finite_elements and fem_unavailable())]


def missing():
    return [e for e in EXPERIMENTS if e not in possible()]


def everything(directory):
    """Executed notebooks are not committed, so asking for them makes a fresh clone compute."""
    return lambda wildcards: [
        *(path for e in possible() for path in e.outputs(directory)),
        *report.outputs(directory),
        *([f"{directory}/complete"] if missing() else []),
    ]


rule all:
    input:
        everything(RESULTS),
    localrule: True
    message:
        f"The report is {RESULTS}/README.md"


# The report's other parts stay as they were last made, each with its own commit.
rule paper:
    input:
        lambda wildcards: [path for e in possible() if e.paper for path in e.outputs(RESULTS)],
    localrule: True
    message:
        f"Writing {RESULTS}/README.md"
    run:
        done = report.recorded(RESULTS, possible())
        impossible = ", ".join(e.name for e in missing() if e.paper)
        why = fem_unavailable() if missing() else "`./reproduce` runs them."
        report.write(RESULTS, done, [e for e in EXPERIMENTS if e not in done], why, quick=False)
        if impossible:
            raise WorkflowError(f"Missing from {RESULTS}/README.md: {impossible}. {why}")


rule quick:
    input:
        everything(QUICK),
    localrule: True
    message:
        f"The report is {QUICK}/README.md"


# Compiles once, ahead of every timing. Emptying the cache drops the kernels of older source.
rule kernels:
    input:
        SOLVER,
        PINS,
    output:
        touch(KERNELS),
    params:
        code=contents(*SOLVER, PINS),
    threads: alone
    resources:
        mem_mb=2000,
        runtime=10,
    message:
        "Compiling the solver's kernels"
    shell:
        'rm -rf "$NUMBA_CACHE_DIR"/* && python -m paper_repro.studies.warm_up'


for prefix, directory in [("", RESULTS), ("quick_", QUICK)]:
    for experiment in EXPERIMENTS:
        inputs = experiment.inputs()

        rule:
            name:
                prefix + experiment.name
            input:
                KERNELS,
                PINS,
                inputs,
                notebook=ancient(experiment.notebook),  # only its code counts, below
            output:
                experiment.outputs(directory),
            params:
                values=lambda wildcards, v=experiment.values(directory, bool(prefix)): json.dumps(v),
                code=contents(experiment.notebook, *inputs),
                sources=sources,
            # A quick run's timings are not kept, so its jobs share the cores.
            threads: alone if experiment.timed and directory != QUICK else 1
            priority: experiment.priority()
            resources:
                mem_mb=4000,
                runtime=30,
            message:
                "Running {input.notebook} as {output[0]}"
            shell:
                "PAPER_REPRO_SOURCES={params.sources:q} NUMBA_NUM_THREADS={threads}"
                " NGS_NUM_THREADS={threads} python -m paper_repro.studies.execute"
                " {input.notebook:q} {output[0]:q} {params.values:q}"

    rule:
        name:
            prefix + "report"
        input:
            lambda wildcards, d=directory: [path for e in possible() for path in e.outputs(d)],
            experiments.study_files("import paper_repro.studies.report"),
        output:
            report.outputs(directory),
        params:
            directory=directory,
            quick=bool(prefix),
            missing=lambda wildcards: [e.name for e in missing()],
        localrule: True
        message:
            "Writing {output[0]}"
        run:
            why = fem_unavailable() if params.missing else ""
            report.write(params.directory, possible(), missing(), why, quick=params.quick)


# Asked for only when experiments were left out: it fails the run once all else is made.
rule incomplete:
    input:
        "{directory}/README.md",
    output:
        "{directory}/complete",
    params:
        names=lambda wildcards: ", ".join(e.name for e in missing()),
        why=lambda wildcards: fem_unavailable(),
    localrule: True
    shell:
        "echo Missing from {input:q}: {params.names:q}. {params.why:q} >&2; exit 1"


BENCHMARK = [*FILES, *experiments.study_files("import paper_repro.studies.benchmark")]
LIMITS = [
    *FILES,
    *experiments.package_files("cli"),
    *experiments.study_files("from paper_repro.studies import composites, limits"),
]


rule benchmark:
    input:
        KERNELS,
        PINS,
        SOLVER,
        BENCHMARK,
    output:
        table=f"{RESULTS}/tables/benchmarks.csv",
        record=provenance.record_path(RESULTS, "benchmarks"),
        done=touch(f"{RESULTS}/notebooks/benchmark.done"),  # not committed, unlike the table
    params:
        code=contents(*BENCHMARK),
        sources=sources,
    threads: alone
    resources:
        mem_mb=12000,
        runtime=60,
    message:
        "Timing the solver against its peers, into {output.table}"
    shell:
        "PAPER_REPRO_SOURCES={params.sources:q} NUMBA_NUM_THREADS={threads}"
        " python -m paper_repro.studies.benchmark --results {RESULTS:q}"
        " && python -m paper_repro.studies.report {RESULTS:q}"


rule limits:
    input:
        KERNELS,
        PINS,
        SOLVER,
        LIMITS,
    output:
        table=f"{RESULTS}/tables/limits.csv",
        record=provenance.record_path(RESULTS, "limits"),
        done=touch(f"{RESULTS}/notebooks/limits.done"),
    params:
        code=contents(*LIMITS),
        sources=sources,
    threads: alone
    resources:
        mem_mb=6000,
        runtime=20,
    message:
        "Measuring the largest inputs, into {output.table}"
    shell:
        "PAPER_REPRO_SOURCES={params.sources:q} NUMBA_NUM_THREADS={threads}"
        " python -m paper_repro.studies.limits {RESULTS:q}"
        " && python -m paper_repro.studies.report {RESULTS:q}"


TRIALS = experiments.study_files("import paper_repro.studies.random_problems")


rule trials:
    input:
        KERNELS,
        PINS,
        SOLVER,
        TRIALS,
    output:
        table=f"{RESULTS}/tables/trials.csv",
        record=provenance.record_path(RESULTS, "trials"),
        done=touch(f"{RESULTS}/notebooks/trials.done"),
    params:
        code=contents(*TRIALS),
        sources=sources,
    threads: alone
    resources:
        mem_mb=8000,
        runtime=120,
    message:
        "Checking tol on 10,000 random problems, into {output.table}"
    shell:
        "PAPER_REPRO_SOURCES={params.sources:q} NUMBA_NUM_THREADS={threads}"
        " python -m paper_repro.studies.random_problems --results {RESULTS:q}"
        " && python -m paper_repro.studies.report {RESULTS:q}"


include: "workflow/references.smk"
include: "workflow/sweep.smk"
