"""What made a result: the commit, the parameters, the source files and the machine.

The workflow tells each job its source files and parameters through two environment variables.
"""

import hashlib
import json
import os
import platform
import re
import subprocess
from importlib import metadata
from pathlib import Path
from typing import Any

import psutil

ROOT = Path(__file__).resolve().parents[2]
SOURCES, PARAMETERS = "PAPER_REPRO_SOURCES", "PAPER_REPRO_PARAMETERS"
PACKAGES = ["numpy", "scipy", "numba", "fmm2dpy", "pyfmmlib", "matplotlib", "snakemake"]

Origin = dict[str, Any]


def record_path(directory: str | Path, experiment: str) -> Path:
    """The file with an experiment's origin, captions, timings, claims and digests."""
    return Path(directory, "records", f"{experiment}.json")


def origin() -> Origin:
    """Of the running job. Outside the workflow, its sources and parameters are not known."""
    sources = {name: digest(ROOT / name) for name in json.loads(os.environ.get(SOURCES, "[]"))}
    commit = (_git("rev-parse", "HEAD") or b"unknown").decode().strip()
    touched = _git("status", "--porcelain", "-z", "--untracked-files=all") or b""
    suspects = {line[3:] for line in touched.decode().split("\0")}
    return {
        "commit": commit,
        "uncommitted": [
            name
            for name in sorted(suspects & sources.keys())
            if (old := _git("show", f"HEAD:{name}")) is None or _digest(name, old) != sources[name]
        ],
        "parameters": json.loads(os.environ.get(PARAMETERS, "{}")),
        **_machine(),
        "sources": sources,
    }


def changed(digests: dict[str, str], folder: Path) -> list[str]:
    """The files under `folder` that no longer have these digests."""
    return [
        n for n, old in digests.items() if not (folder / n).is_file() or digest(folder / n) != old
    ]


def digest(path: str | Path) -> str:
    """Of a file's bytes; or of a notebook's code, since its prose and outputs change no result."""
    return _digest(str(path), Path(path).read_bytes())


def _digest(name: str, content: bytes) -> str:
    if name.endswith(".ipynb"):
        cells = json.loads(content)["cells"]
        content = json.dumps(
            ["".join(c["source"]) for c in cells if c["cell_type"] == "code"]
        ).encode()
    return hashlib.sha256(content).hexdigest()[:12]


def _git(*arguments: str) -> bytes | None:
    try:
        return subprocess.check_output(["git", *arguments], cwd=ROOT, stderr=subprocess.DEVNULL)
    except (OSError, subprocess.CalledProcessError):
        return None


def _machine() -> dict[str, str]:
    versions = [f"Python {platform.python_version()}"]
    for name in PACKAGES:
        versions += [f"{name} {found.version}" for found in metadata.distributions(name=name)][:1]
    info = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.*)", info.read_text()) if info.exists() else None
    memory = psutil.virtual_memory().total / 2**30
    return {
        "packages": ", ".join(versions),
        "hardware": f"{model[1] if model else platform.machine()}, {os.cpu_count()} cores, "
        f"{memory:.0f} GiB, {platform.system()}",
    }
