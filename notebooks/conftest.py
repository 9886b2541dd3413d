"""Make nbval compare just what the notebooks store: plain text on standard output."""

import os

os.environ["TQDM_DISABLE"] = "1"
os.environ.pop("MPLBACKEND", None)


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr", "text/html", "text/markdown")
