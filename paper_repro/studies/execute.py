"""Run a notebook with papermill, in its own folder.

python -m paper_repro.studies.execute NOTEBOOK OUTPUT '{"tol": 1e-8}'
"""

import argparse
import json
import os
import tempfile
from pathlib import Path
from typing import Any

import papermill
from nbformat import NotebookNode
from traitlets.config import Config

from paper_repro.studies import experiments, provenance


def execute(notebook: Path, output: Path | None, parameters: dict[str, Any]) -> NotebookNode:
    """The executed notebook, with `parameters` in place of its defaults."""
    os.environ["TQDM_DISABLE"] = "1"  # progress lines would be stored as output
    os.environ.pop("MPLBACKEND", None)  # only the kernel's own backend shows figures
    used = {
        k: v for k, v in (experiments.defaults(notebook) | parameters).items() if k != "results"
    }
    os.environ[provenance.PARAMETERS] = json.dumps(used)
    # Sockets in a private folder, since kernels that start together can race for a TCP port.
    with tempfile.TemporaryDirectory(dir=_short_folder()) as folder:
        return papermill.execute_notebook(
            _literal(notebook),
            output and _literal(output),
            parameters,
            cwd=notebook.parent,
            kernel_name="python3",
            progress_bar=False,
            request_save_on_cell_execute=False,
            coalesce_streams=True,
            shutdown_kernel="immediate",
            config=Config(KernelManager={"transport": "ipc", "ip": f"{folder}/kernel"}),
        )


def _literal(path: Path) -> str:
    """Papermill takes a path for a format string."""
    return str(path.resolve()).replace("{", "{{").replace("}", "}}")


def _short_folder() -> str:
    """TMPDIR if it leaves room, since a socket's whole path may have only 103 bytes."""
    for folder in (tempfile.gettempdir(), "/tmp", "/var/tmp", "/dev/shm"):
        if len(os.fsencode(folder)) <= 70 and os.access(folder, os.W_OK | os.X_OK):
            return folder
    raise OSError("A notebook's sockets need a TMPDIR whose path has at most 70 bytes.")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebook", type=Path)
    parser.add_argument("output", type=Path)
    parser.add_argument("parameters", type=json.loads)
    execute(**vars(parser.parse_args()))
