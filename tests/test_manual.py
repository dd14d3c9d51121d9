"""The manual's commands and code run, page by page, in a copy of the examples."""

import math
import re
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
BLOCK = re.compile(r"^```(\w*)\n(.*?)^```", re.MULTILINE | re.DOTALL)
NUMBER = r"\d+\.?\d*(?:e[-+]?\d+)?"


def is_shown(line, printed):
    """Whether a line is in the output, spacing aside. A number may have more digits there, or differ in its last."""
    words = re.split(f"({NUMBER})", " ".join(line.split()))
    pattern = "".join(f"({NUMBER})" if index % 2 else re.escape(word) for index, word in enumerate(words))
    return any(
        all(math.isclose(float(a), float(b), rel_tol=1e-3) for a, b in zip(words[1::2], match.groups(), strict=True))
        for match in re.finditer(f"(?={pattern})", " ".join(printed.split()))
    )


def test_the_comparison_tells_figures_apart():
    assert is_shown("flow  11.97 gpm", "a\nflow 11.9712 gpm\n")
    assert not is_shown("flow 11.97 gpm", "flow 11.99 gpm")


def named(page):
    return str(page.relative_to(ROOT))


@pytest.mark.parametrize(
    "page", [page for page in PAGES if re.search("```(console|python)", page.read_text("utf-8"))], ids=named
)
def test_the_page_runs(page, examples, cli, put):
    namespace = {"__name__": "manual"}
    for language, text in BLOCK.findall(page.read_text(encoding="utf-8")):
        if text.startswith("# file: "):
            header, _, content = text.partition("\n")
            put(header.removeprefix("# file: "), content)
        elif language == "python":
            exec(compile(text, page.name, "exec"), namespace)
        elif language == "console":
            for example in re.split(r"^\$ meterlab ", text, flags=re.MULTILINE)[1:]:
                command, *expected = example.replace("\\\n", " ").splitlines()
                outcome = cli(command)
                assert outcome.code == 0, (command, outcome.err)
                for line in expected:
                    assert line.strip() == "..." or is_shown(line, outcome.out + outcome.err), (line, outcome)


@pytest.mark.parametrize("page", PAGES, ids=named)
def test_the_page_is_listed_and_its_links_lead_somewhere(page):
    assert page.name == "README.md" or f"({page.relative_to(ROOT).as_posix()})" in PAGES[0].read_text("utf-8")
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", BLOCK.sub("", page.read_text("utf-8"))):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings], (
                file,
                anchor,
            )
