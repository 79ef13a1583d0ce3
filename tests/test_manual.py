"""The manual's commands run, and its links lead somewhere."""

import os
import re
import shlex
from pathlib import Path

import pytest

from support import page_text

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/**/*.md")), *sorted(ROOT.glob("data/**/*.md"))]


def test_the_tutorial(cli, tmp_path):
    text, printed = (ROOT / "docs" / "tutorial.md").read_text("utf-8"), []
    for name, content in re.findall(r"as `(\S+)`:\n\n```csv\n(.*?)```", text, re.DOTALL):
        (tmp_path / name).write_text(content)
    for line in "".join(re.findall(r"```sh\n(.*?)```", text, re.DOTALL)).splitlines():
        words = shlex.split(line.removeprefix("python -m pipeline "))
        done = cli(
            *(w for word in words for w in (sorted(tmp_path.glob(word)) if "*" in word else [word]))
        )
        assert done.returncode == 0, (line, done.stderr)
        printed.append(done.stdout)
    assert len(printed) == 6
    first, second = map(page_text, sorted(tmp_path.glob("outputs/exampleton/*/report.html")))
    assert "Made-up data (swabs, surveillance, population, settings)" in first
    for said in (second, printed[-1]):
        assert "ili_visits 389 → 402" in said and "2031-02-17, 18+" in said


def test_the_python_example(tmp_path, monkeypatch):
    (code,) = re.findall(
        r"```python\n(.*?)```", (ROOT / "docs" / "outputs.md").read_text("utf-8"), re.DOTALL
    )
    monkeypatch.chdir(tmp_path)
    names = {}
    exec(code, names)
    assert names["run"].converged and list(names["cases"]["group"]) == ["0-17", "18+", "all"]


@pytest.mark.parametrize("page", PAGES, ids=lambda path: os.path.relpath(path, ROOT))
def test_links(page):
    broken = []
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        target = page.parent / file if file else page
        if not target.exists():
            broken.append(file)
        elif anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text("utf-8"), re.MULTILINE)
            if anchor not in [
                re.sub(r"[^\w\- ]", "", h).lower().replace(" ", "-") for h in headings
            ]:
                broken.append(f"{file}#{anchor}")
    assert broken == []
