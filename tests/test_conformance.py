"""The conformance page names real tests, and leaves no rule without a test or a reason."""

import re
from pathlib import Path

CHECKOUT = Path(__file__).resolve().parents[1]
PAGE = (CHECKOUT / "docs/conformance.md").read_text(encoding="utf-8")
CITATION = re.compile(r"`(tests/[\w/]+\.py)::(test_\w+)`")
REASON = re.compile(r"\*\*(Not done|Beyond software):\*\* \S")
HEAD = "| topic | rule | tests | scope and limits |"


def test_every_test_that_the_page_names_exists():
    cited = CITATION.findall(PAGE)
    assert cited and len(cited) == PAGE.count("`tests/")  # none is mistyped beyond recognition
    defined = {
        (path, name)
        for path in {path for path, _ in cited}
        if (CHECKOUT / path).is_file()
        for name in re.findall(r"^def (\w+)\(", (CHECKOUT / path).read_text("utf-8"), re.M)
    }
    assert set(cited) - defined == set()


def test_every_rule_has_a_test_or_a_reason():
    lines = [line for line in PAGE.splitlines() if line.startswith("| ") and line != HEAD]
    assert lines
    for line in lines:
        cells = [cell.strip() for cell in line.split("|")[1:-1]]
        assert len(cells) == 4, line
        topic, rule, tests, limits = cells
        assert topic and rule, line
        assert CITATION.search(tests) or REASON.search(limits), topic
