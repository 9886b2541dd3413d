"""Run notebooks at their default parameters, and store them with their text output only.

    python -m paper_repro.studies.refresh notebooks/04_close_evaluation.ipynb

The stored text is what nbval checks. Pictures, counters and dates would only clutter a diff.
"""

import argparse
from pathlib import Path

import nbformat
from nbformat import NotebookNode

from paper_repro.studies.execute import execute

METADATA = {
    "kernelspec": {"display_name": "Python 3", "language": "python", "name": "python3"},
    "language_info": {"name": "python"},
}


def strip(notebook: NotebookNode) -> None:
    """Drop all that is not source, a tag or plain text on standard output."""
    notebook.metadata = nbformat.from_dict(METADATA)
    count = 0
    for cell in notebook.cells:
        cell.metadata = NotebookNode(tags=cell.metadata.tags) if cell.metadata.get("tags") else {}
        if cell.cell_type != "code":
            continue
        cell.execution_count = count = count + 1  # nbval compares only cells that have run
        cell.outputs = [output for output in cell.outputs if output.get("name") != "stderr"]
        for output in cell.outputs:
            if "data" in output:
                output.data = {"text/plain": output.data.get("text/plain", "")}
                output.metadata = {}
            if "execution_count" in output:
                output.execution_count = count


def refresh(path: Path) -> None:
    """Run the notebook in its own folder. It is rewritten only if every cell succeeds."""
    notebook = execute(path, None, {})
    strip(notebook)
    nbformat.write(notebook, path)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("notebooks", nargs="+", type=Path)
    for notebook_path in parser.parse_args().notebooks:
        refresh(notebook_path)
