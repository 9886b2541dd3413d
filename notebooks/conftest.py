"""Make nbval compare just what the notebooks store: plain text on standard output."""


def pytest_collectstart(collector):
    if hasattr(collector, "skip_compare"):
        collector.skip_compare += ("stderr", "text/html", "text/markdown")
