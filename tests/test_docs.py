"""The manual's links lead somewhere, its scripts and programs run, and it shows what they print."""

import re
import shutil

import pytest

from tests.support import EXAMPLE_DATA, ROOT, ordsem

README = ROOT / "README.md"
PAGES = [README, *sorted(ROOT.glob("docs/*.md"))]


def text_of(page):
    return page.read_text(encoding="utf-8")


def blocks(page):
    """Each fenced block's language and content."""
    return re.findall(r"^```(\w*)\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def scripts(page):
    """Each `ord` block, with the `text` block that follows it: some lines of its report."""
    found = blocks(page)
    for (language, script), (following, output) in zip(found, [*found[1:], ("", "")]):
        if language == "ord":
            yield script, output if following == "text" else ""


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


@pytest.fixture
def beside_the_data(tmp_path, monkeypatch):
    shutil.copytree(EXAMPLE_DATA.parent, tmp_path / "examples")
    monkeypatch.chdir(tmp_path / "examples")
    return tmp_path / "examples"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    prose = re.sub(r"```.*?```|`[^`\n]*`", "", text_of(page), flags=re.DOTALL)
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", prose):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_projects_files_that_a_page_names_exist(page):
    named = re.findall(r"(?<![\w/])(?:scripts|tests|examples|grammar)/[\w/-]+\.(?:py|R|ord|mx|lark)\b", text_of(page))
    assert [name for name in named if not (ROOT / name).exists()] == []


def test_the_readme_lists_every_page():
    assert [page.name for page in PAGES[1:] if f"(docs/{page.name})" not in text_of(README)] == []


@pytest.mark.parametrize(
    ("script", "output"),
    [pytest.param(*own, id=f"{page.name}-{k}") for page in PAGES for k, own in enumerate(scripts(page), 1)],
)
def test_a_script_runs_and_prints_what_the_page_shows(script, output, beside_the_data):
    (beside_the_data / "model.ord").write_text(script, encoding="utf-8")
    has_data = re.search(r"^(data|sample|table)\b", script, re.MULTILINE)
    command = ["run"] if has_data else ["simulate", "--n", 300, "--replications", 500, "--jobs", 1]
    outcome = ordsem(*command, "model.ord")
    assert (outcome.status, outcome.err) == (0, "")
    printed = [line.split() for line in outcome.out.splitlines()]
    assert [line for line in output.splitlines() if line.split() not in printed] == []


@pytest.mark.parametrize("page", [page for page in PAGES if "python" in dict(blocks(page))], ids=lambda page: page.name)
def test_a_pages_python_runs_from_top_to_bottom(page, beside_the_data, capsys):
    program = "\n".join(content for language, content in blocks(page) if language == "python")
    exec(compile(program, page.name, "exec"), {})
    printed = capsys.readouterr().out
    assert printed and not re.search(r"\b(nan|NaN|None)\b", printed)
