import os

import pytest

from paper_repro.studies import fem


@pytest.fixture
def peers(monkeypatch):
    """Skip a test that needs the second environment, except in CI, which must have it."""
    if reason := fem.unavailable():
        (pytest.fail if os.environ.get("CI") else pytest.skip)(reason)
    # NGSolve's idle threads spin, which is slow on a busy machine.
    monkeypatch.setenv("NGS_NUM_THREADS", "1")
