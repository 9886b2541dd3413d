"""The stored references, computed again without the solver. The Snakefile includes this file."""

from pathlib import Path

from paper_repro.studies import experiments, provenance
from paper_repro.studies.references.recompute import GOOD_TO

REFERENCES = [
    *FILES,
    *experiments.study_files("import paper_repro.studies.references"),
    *sorted(Path("paper_repro/studies/cases").glob("*.toml")),
    *expand("paper_repro/studies/cases/{case}_reference.csv", case=GOOD_TO),
]


rule references:
    input:
        KERNELS,
        PINS,
        SOLVER,  # for its curves, currents and binding to fmm2d
        REFERENCES,
    output:
        expand(f"{RESULTS}/tables/reference_{{case}}.csv", case=GOOD_TO),
        table=f"{RESULTS}/tables/references.csv",
        record=provenance.record_path(RESULTS, "references"),
        done=touch(f"{RESULTS}/notebooks/references.done"),  # not committed, unlike the rest
    params:
        code=contents(*REFERENCES),
        results=lambda wildcards: RESULTS,
        sources=sources,
    threads: alone
    resources:
        mem_mb=6000,
        runtime=20,
    message:
        "Recomputing the stored references, into {output.table}"
    shell:
        "PAPER_REPRO_SOURCES={params.sources:q} NGS_NUM_THREADS={threads}"
        " python -m paper_repro.studies.references --results {params.results:q}"
        " && python -m paper_repro.studies.report {params.results:q}"
