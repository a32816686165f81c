"""``rdtools run`` and ``rdtools build`` on a small book, and their pages in a browser."""

import json
import sys

import nbformat
import pytest

from rdtools.cli import main
from tests.small_book import code, edit, notebook, save, snapshot

pytestmark = pytest.mark.slow
LABEL = '-<b id="x">"50%_a&b"</b>=1+1'


def visit(browser, path, **options):
    """Open a page, wait for its maths, and check that it asked the network for nothing."""
    page = browser.new_page(**options)
    outside = []
    page.route("http*://**", lambda route: (outside.append(route.request.url), route.abort()))
    page.goto(path.as_uri())
    page.evaluate("MathJax.startup.promise")
    assert outside == []
    return page


def check_chapter(page):
    assert page.locator("mjx-container").count() == 3  # in prose, a caption and generated prose
    assert page.locator("figure img").get_attribute("alt") == "A line that jumps."
    assert page.get_by_text("Double it.").is_visible()
    assert page.get_by_text("That is all.").is_visible()
    solution = [page.get_by_text("Multiply by two."), page.get_by_text("print(2 * size)")]
    assert not any(part.is_visible() for part in solution)
    page.get_by_text("Solution", exact=True).click()
    assert all(part.is_visible() for part in solution)
    assert page.evaluate("document.documentElement.scrollWidth <= innerWidth")


def test_run_writes_everything_under_out(small_book, tmp_path, request):
    before, out = snapshot(small_book), tmp_path / "out"
    parameters = ["-p", "size", "-0.5", "-p", "label", LABEL, "-p", "models", "[7]"]
    assert main(["run", "toy/jump", *parameters, "--out", str(out)]) == 0
    files = snapshot(out)
    assert b"jump,estimate,-0.5" in files["toy/table_1.csv"]
    assert files["figures/jump_01.png"].startswith(b"\x89PNG")
    cells = nbformat.read(out / "jump.ipynb", as_version=4).cells
    assert cells[3].outputs[0].text == f"7 {LABEL!r}\n"
    assert snapshot(small_book) == before

    alone = (out / "jump.html").rename(tmp_path / "alone.html")
    page = visit(request.getfixturevalue("chromium"), alone)
    check_chapter(page)
    assert page.locator("b#x").count() == 0 and f"for {LABEL}." in page.inner_text("main")


def test_chapters_rerun_into_one_folder_share_a_table(unrun_book, tmp_path, capsys):
    out, table = tmp_path / "out", tmp_path / "out/toy/table_1.csv"
    shown = 'Table("toy", "1", "Its error", [("jump", "se", se)]) if se else None'
    cells = code("se = 0.05", "parameters"), code(f"from rdtools.book.tables import Table\n{shown}")
    save(unrun_book, "toy/error", notebook(*cells))

    def rerun(*arguments):
        return main(["run", *arguments, "--out", str(out)])

    assert rerun("toy/jump") == rerun("toy/error") == rerun("toy/jump", "-p", "size", "2.5") == 0
    assert {"jump,estimate,2.50000,", "jump,se,0.0500,"} <= set(table.read_text().split())
    assert rerun("toy/jump", "-p", "size", "3.5") == rerun("toy/error", "-p", "se", "0") == 0
    assert "jump,estimate,3.50000," in table.read_text()

    table.write_text("edited")
    assert rerun("toy/error") != 0
    assert "table_1.csv was not written by this command" in capsys.readouterr().err
    assert table.read_text() == "edited"


def test_run_uses_this_python_and_folder_and_shows_progress(
    unrun_book, tmp_path, monkeypatch, capsys
):
    other = tmp_path / "jupyter/kernels/python3"
    other.mkdir(parents=True)
    spec = {"argv": ["false"], "display_name": "Another Python", "language": "python"}
    (other / "kernel.json").write_text(json.dumps(spec))
    monkeypatch.setenv("JUPYTER_PATH", str(tmp_path / "jupyter"))
    monkeypatch.delenv("RDTOOLS_PROGRESS")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "input.txt").write_text("found")
    source = (
        "import os, sys\n"
        "with open(os.environ['RDTOOLS_PROGRESS'], 'a') as file:\n"
        "    file.write('half' + 'way')\n"
        "print(sys.prefix, open('input.txt').read())"
    )
    nbformat.write(notebook(code(source)), tmp_path / "own.ipynb")
    assert main(["run", "own.ipynb"]) == 0
    result = nbformat.read(tmp_path / "_build/runs/own/own.ipynb", as_version=4)
    assert [output.text for output in result.cells[0].outputs] == [f"{sys.prefix} found\n"]
    assert "halfway" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("n = 0\n1 / n", "at `1 / n`. ZeroDivisionError"),
        ("import os\nos._exit(1)", "Python died"),
        ("raise SystemExit", "stopped"),
    ],
)
def test_a_failed_run_writes_nothing(source, message, unrun_book, tmp_path, capsys):
    save(unrun_book, "broken", notebook(code(source), code("print('never')")))
    assert main(["run", "broken", "--out", str(tmp_path / "out")]) == 1
    (line,) = capsys.readouterr().err.splitlines()
    assert message in line
    assert not (tmp_path / "out").exists()


def test_build_reruns_a_copy_and_a_warning_then_fails_it(small_book, tmp_path, capsys, request):
    edit(small_book / "chapters/toy/jump.ipynb", "size = 0.312", "size = 0.444")
    before, out = snapshot(small_book), tmp_path / "site"
    assert main(["build", "--out", str(out)]) == 0
    last_line = capsys.readouterr().out.splitlines()[-1]
    assert "stored outputs: toy/survey" in last_line and "progresa" in last_line
    site = snapshot(out)
    assert "index.html" in site
    assert b"0.888" in site["chapters/toy/jump.html"]
    assert b"differs 1" in site["chapters/scorecard.html"]
    assert b"stored survey rows" in site["chapters/toy/survey.html"]
    download = site["_sources/chapters/toy/jump.ipynb"]
    assert b"**Solution.** Multiply" in download and b"<summary>Solution" not in download
    assert snapshot(small_book) == before

    (small_book / "chapters/intro.md").write_text("# A small book\n\n[A link](nowhere.md)\n")
    assert main(["build", "--stored", "--out", str(out)]) == 1
    message = capsys.readouterr().err
    assert "chapters/intro.md:3" in message and "Traceback" not in message
    assert snapshot(out) == site

    phone = {"viewport": {"width": 390, "height": 800}, "color_scheme": "dark"}
    page = visit(request.getfixturevalue("chromium"), out / "chapters/toy/jump.html", **phone)
    check_chapter(page)
    (citation,) = page.locator("article a[href*='references.html#']").all()
    assert citation.inner_text() == "Lee (2008)"
