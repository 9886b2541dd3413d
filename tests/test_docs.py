"""The examples of the README and of docs/ run, a page at a time, in an empty folder."""

import re
import shlex
from pathlib import Path

import matplotlib.pyplot as plt
import pytest

from paper_repro import cli

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page):
    """The line, kind and text of each Python block, `paper-repro` command and named file."""
    text = page.read_text(encoding="utf-8")
    for block in re.finditer(r"^```(\w*)\n(.*?)^```$", text, re.MULTILINE | re.DOTALL):
        line, (language, body) = text.count("\n", 0, block.start()) + 1, block.groups()
        if language == "python":
            yield line, "python", body
        elif language in ("sh", "bash"):
            for command in re.findall(r"^paper-repro ([^>|\n]*)", body, re.MULTILINE):
                yield line, "command", command
        elif re.match(r"# \w+\.(toml|csv|yaml)\n", body):
            yield line, "file", body


@pytest.mark.parametrize("page", [p for p in PAGES if any(examples(p))], ids=lambda p: p.name)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "data").symlink_to(ROOT / "data")
    plt.switch_backend("agg")
    namespace = {}
    for line, kind, text in examples(page):
        if kind == "python":
            exec(compile("\n" * line + text, page, "exec"), namespace)
        elif kind == "command":
            assert cli.main(shlex.split(text, comments=True)) == 0, f"{page.name}, line {line}"
        else:
            Path(text.split()[1]).write_text(text, encoding="utf-8")
    plt.close("all")


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_to_files(page):
    prose = re.sub(r"```.*?```|`.*?`", "", page.read_text(encoding="utf-8"), flags=re.DOTALL)
    targets = re.findall(r"\]\((?!\w+:)([^)#\s]+)[^)]*\)", prose)
    assert [target for target in targets if not (page.parent / target).exists()] == []
