"""The website: this checkout's, a small one with every kind of link, and broken ones."""

import os
import re
import shutil
import sys
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path
from threading import Thread

import nbformat
import pytest
from bs4 import BeautifulSoup
from markdown_it import MarkdownIt
from nbformat import v4
from playwright.sync_api import sync_playwright

import paper_repro
from paper_repro import paper
from paper_repro.studies.site import checks, pages, reference
from paper_repro.studies.site.builder import MANIFEST, SiteError, build

ROOT = Path(__file__).parents[2]
PICTURE = min(ROOT.glob("results/figures/*.png"))
ONLY_LOOPBACK = "MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
DESKTOP, PHONE = {"width": 1280, "height": 720}, {"width": 375, "height": 720}

LAYOUT_FAULTS = """async () => {
    await document.fonts.ready;
    const page = document.documentElement, faults = [];
    // The theme clips what is too wide for the article, so the page's own width would not tell.
    for (const box of [page, ...document.querySelectorAll("article")])
        if (box.scrollWidth > box.clientWidth + 1) faults.push("overflows sideways");
    for (const image of document.images)
        if (!image.naturalWidth) faults.push(`shows no ${image.getAttribute("src")}`);
    if (document.querySelector("math") && ![...document.fonts].some(
        font => font.family.includes("Site Math") && font.status == "loaded"
    )) faults.push("has no font for its formulas");
    return faults;
}"""


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text, encoding="utf-8")
    return folder


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def read(path):
    return BeautifulSoup(path.read_bytes(), "html.parser")


def html_pages(site):
    return sorted(path for path in site.rglob("*.html") if site / "_static" not in path.parents)


@pytest.fixture(scope="module")
def site(tmp_path_factory):
    out = tmp_path_factory.mktemp("real") / "site"
    build(ROOT, out)
    return out


@pytest.fixture(scope="module")
def checkout(tmp_path_factory):
    """A small project, with whatever a page may hold."""
    root = tmp_path_factory.mktemp("checkout")
    shown = partial(v4.new_output, "display_data")
    outputs = [
        shown({"text/markdown": "**Holds** for $x^2$"}),
        shown({"text/html": r"<table><tr><th>$\sigma$</th></tr></table>"}),
        shown({pages.WIDGET: {"model_id": "a"}, "text/plain": "VBox()"}),
        v4.new_output("stream", name="stdout", text=f"wrote {root}/results/t.csv"),
    ]
    notebook = v4.new_notebook(
        cells=[
            v4.new_markdown_cell(
                "# Sliders\n\n[a](../docs/a.md#2-what-σ-is) [b](../results/README.md#07_x) "
                "[c](../code/a.py#L2) [d](../code/) [e](../results/t.csv)\n\n"
                r"$$u = \begin{cases} 1 & x < 0 \\ 2 & x > 0 \end{cases} \tag{7}$$"
            ),
            v4.new_code_cell("draw()", outputs=outputs, metadata={"tags": ["hide-input"]}),
        ],
        metadata={"widgets": {"application/vnd.jupyter.widget-state+json": {"state": {"a": {}}}}},
    )
    files = {
        "README.md": '# Front\n\n<img src="p.png">\n\n[z](docs/z.md) <!-- secret -->',
        "results/README.md": '# Report\n\n## <a id="07_x"></a>Seven\n\n![p](../p.png)',
        "results/t.csv": "a\n1\n",
        "config.yaml": "{results: results, experiments: {}}",
        "docs/a.md": "# A\n\n## 2. What `σ` is\n\n[front](../README.md)",
        "docs/z.md": "# Z",
        "code/a.py": "\ndef f(): ...\n",
        "code/.hidden": "",
        "notebooks/sliders.ipynb": nbformat.writes(notebook),
    }
    shutil.copy(PICTURE, root / "p.png")
    return write(root, files)


@pytest.fixture(scope="module")
def small_site(checkout, tmp_path_factory):
    """Built over an older site."""
    out = write(tmp_path_factory.mktemp("small"), {MANIFEST: "old.html", "old.html": ""})
    with pytest.MonkeyPatch.context() as patch:
        without_the_package(patch)
        build(checkout, out)
    return out


def without_the_package(patch):
    patch.setattr(reference, "pages", lambda docs: {})


@pytest.fixture(scope="module")
def browser():
    names = ("chromium", "chromium-browser", "google-chrome")
    path = os.environ.get("PAPER_REPRO_CHROMIUM") or next(
        filter(None, map(shutil.which, names)), ""
    )
    if not path:
        pytest.skip("no Chromium on PATH, and PAPER_REPRO_CHROMIUM names none")
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(
            executable_path=path,
            chromium_sandbox=sys.platform == "win32" or os.geteuid() != 0,  # root cannot have one
            args=["--disable-gpu", "--disable-quic", f"--host-resolver-rules={ONLY_LOOPBACK}"],
        )


@pytest.fixture
def tab(browser):
    """A tab that notes its errors in `faults`, and its requests to outside, which go nowhere."""
    tab = browser.new_page(viewport=DESKTOP, reduced_motion="reduce")
    tab.faults = []

    def note(request):
        if not request.url.startswith(("file:", "http://127.0.0.1:")):
            tab.faults.append(f"requests {request.url}")

    tab.on("request", note)
    tab.on("console", lambda line: line.type == "error" and tab.faults.append(line.text))
    tab.on("pageerror", lambda error: tab.faults.append(error.message))
    yield tab
    tab.close()


@pytest.fixture
def server(site):
    """The site's address, in a subfolder, as most hosts would serve it."""
    handler = partial(SimpleHTTPRequestHandler, directory=site.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        Thread(target=server.serve_forever).start()
        yield f"http://127.0.0.1:{server.server_port}/{site.name}"
        server.shutdown()


def browser_faults(tab, address):
    tab.faults.clear()
    tab.goto(address)
    # Resizing is slow, so start at the width that the last page left.
    for size in (DESKTOP, PHONE) if tab.viewport_size == DESKTOP else (PHONE, DESKTOP):
        tab.set_viewport_size(size)
        tab.faults += [f"{fault} at {size['width']} px" for fault in tab.evaluate(LAYOUT_FAULTS)]
    return list(tab.faults)


def test_navigation_reaches_every_page(site):
    links = {link["href"] for link in read(site / "index.html").select(".bd-sidenav a")}
    sources = [ROOT / "results/README.md", ROOT / "data/tank/README.md"]
    sources += [*ROOT.glob("docs/*.md"), *ROOT.glob("notebooks/*.ipynb")]
    assert {path.relative_to(ROOT).with_suffix(".html").as_posix() for path in sources} <= links


@pytest.mark.parametrize("module", [paper_repro, paper], ids=lambda module: module.__name__)
def test_reference_has_every_public_name(site, module):
    page = read(site / f"api/{module.__name__}.html")
    assert [name for name in module.__all__ if not page.find(id=f"{module.__name__}.{name}")] == []
    assert [text for text in page.article.strings if "`" in text] == []


def test_no_file_names_this_machine(site):
    places = "|".join(re.escape(str(path)) for path in (ROOT, site.parent, sys.prefix))
    pattern = re.compile(rf"(?<![\w.])({places})/".encode())
    assert [path for path, data in contents(site).items() if pattern.search(data)] == []


@pytest.mark.parametrize("step", [7, pytest.param(1, marks=pytest.mark.long)])
def test_pages_in_a_browser(site, small_site, tab, step):
    paths = [*sorted(html_pages(site))[::step], small_site / "notebooks/sliders.html"]
    found = [f"{path}: {fault}" for path in paths for fault in browser_faults(tab, path.as_uri())]
    assert not found, "\n".join(found)


def test_the_menu_opens_on_a_phone(site, tab):
    tab.set_viewport_size(PHONE)
    tab.goto((site / "index.html").as_uri())
    tab.click(".primary-toggle:visible")
    tab.click(".bd-sidenav a[href='results/README.html']")
    tab.wait_for_url("**/results/README.html")


@pytest.mark.parametrize("served", [False, True], ids=["file", "server"])
def test_search_finds_a_word(site, server, tab, served):
    assert browser_faults(tab, f"{server if served else site.as_uri()}/search.html?q=Slurm") == []
    if served:
        tab.wait_for_selector("ul.search p.context")
    tab.click("ul.search a[href*='docs/sweeps.html']")
    tab.wait_for_url(re.compile("docs/sweeps.html"))
    assert tab.faults == []


def test_links_lead_where_they_do_in_the_checkout(small_site):
    page = read(small_site / "notebooks/sliders.html")
    assert [link["href"] for link in page.select("article p a")] == [
        "../docs/a.html#2-what-%CF%83-is",
        "../results/README.html#07_x",
        "../code/a.py.html#L2",
        "../code/index.html",
        "../results/t.csv",
    ]
    assert read(small_site / "code/a.py.html").select_one("#L2 .k").text == "def"
    assert read(small_site / "code/index.html").select_one("article ul").text == "a.py"
    assert (small_site / "p.png").read_bytes() == PICTURE.read_bytes()


def test_notebook_outputs(small_site, checkout):
    page = read(small_site / "notebooks/sliders.html").article
    assert len(page.select("math")) == 3
    assert page.select_one(".formula.display > span").text == "(7)"
    assert page.strong.text == "Holds"
    assert "draw()" in page.details.text
    assert "wrote results/t.csv" in page.text
    assert "need a running notebook" in page.text


def test_front_page(small_site):
    page = read(small_site / "index.html")
    assert "secret" not in page.text
    order = [link.text for link in page.select(".bd-sidenav a")]
    assert [title.strip() for title in order[:5]] == ["Front", "Report", "Sliders", "Z", "A"]


def test_a_new_site_replaces_the_old(small_site):
    assert not (small_site / "old.html").exists()
    listed = {small_site / name for name in (small_site / MANIFEST).read_text().splitlines()}
    assert listed | {small_site / MANIFEST} == set(contents(small_site))


@pytest.mark.parametrize(
    ("text", "messages"),
    [
        (r"[a](gone.py) $\nosuch$", ["docs/z.md: WARNING: the checkout has no gone.py", "nosuch"]),
        ("[a](a.md#gone)", ["docs/z.html: a.html#gone names no anchor"]),
    ],
    ids=["warning", "check"],
)
def test_a_failed_build_leaves_the_old_site(checkout, tmp_path, monkeypatch, text, messages):
    without_the_package(monkeypatch)
    root = write(shutil.copytree(checkout, tmp_path / "root"), {"docs/z.md": f"# Z\n\n{text}"})
    out = write(tmp_path / "out/site", {MANIFEST: "index.html", "index.html": "old"})
    before = contents(out.parent)
    with pytest.raises(SiteError) as error:
        build(root, out)
    assert [message for message in messages if message not in str(error.value)] == []
    assert contents(out.parent) == before


@pytest.mark.parametrize(
    "files",
    [
        {"out": "mine"},
        {"out/index.html": "mine"},
        {f"out/{MANIFEST}": "a", "out/.git/HEAD": "mine"},
    ],
    ids=["a file", "another's site", "added to ours"],
)
def test_nothing_of_the_users_is_deleted(checkout, tmp_path, files):
    before = contents(write(tmp_path, files))
    with pytest.raises(SiteError, match="new or empty folder"):
        build(checkout, tmp_path / "out")
    assert contents(tmp_path) == before


def test_docstrings_are_taken_literally():
    docstring = (
        "|u| ≤ a*b*c, γ_i_ <n> [k](t) $1$ `a_*`:\n\n    u = |x|\n      + 1\n\n"
        "- one\n  more\n\norder: degree\n    of it\nsize: length"
    )
    page = BeautifulSoup(MarkdownIt().render(reference.markdown(docstring)), "html.parser")
    assert page.p.decode_contents() == "|u| ≤ a*b*c, γ_i_ &lt;n&gt; [k](t) $1$ <code>a_*</code>:"
    assert page.pre.text == "u = |x|\n  + 1\n"
    items = [" ".join(item.text.split()) for item in page.select("li")]
    assert items == ["one more", "order: degree of it", "size: length"]


@pytest.fixture
def broken(tmp_path):
    page = r"""<!doctype html><a href="gone.html">a</a> <a href="#gone">b</a> <img src="gone.png">
        <script src="http://localhost/a.js"></script> <script>nothing()</script>
        <p>$x^2$</p> <math><mi>x</mi></math> <div style="width: 500px">wide</div>"""
    return write(tmp_path, {"page.html": page})


def test_the_checks_fail_on_a_broken_page(broken):
    assert checks.faults(broken) == [
        "page.html: gone.html is missing",
        "page.html: #gone names no anchor",
        "page.html: gone.png is missing",
        "page.html: loads http://localhost/a.js from outside",
        "page.html: raw formula in '$x^2$'",
    ]


def test_the_browser_fails_a_broken_page(broken, tab):
    found = set(browser_faults(tab, (broken / "page.html").as_uri()))
    assert "overflows sideways at 1280 px" not in found
    assert found >= {
        "Failed to load resource: net::ERR_FILE_NOT_FOUND",
        "requests http://localhost/a.js",
        "nothing is not defined",
        "shows no gone.png at 375 px",
        "has no font for its formulas at 375 px",
        "overflows sideways at 375 px",
    }
