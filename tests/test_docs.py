"""Runs each page's examples in order.

A block that starts with `# NAME.toml` or `# NAME.py` is saved under that name. Other `sh` and
`python` blocks are run, and a `text` block must appear in the output of the block before it.
`.ci/run` tries the `console` blocks that install things.
"""

import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import DATA, ROOT

PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page):
    return re.findall(r"^```(sh|python|toml|text)\n(.*?)^```", page.read_text(), re.M | re.S)


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page)], ids=lambda p: p.name)
def test_examples(page):
    shutil.copytree(DATA / "lal", ".", dirs_exist_ok=True)
    path = f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
    output = ""
    for language, code in blocks(page):
        if named := re.match(r"# (\w+\.(?:toml|py))\n", code):
            Path(named[1]).write_text(code)
        elif language == "text":
            assert code in output
        else:
            runner = {"sh": ["bash", "-ec"], "python": [sys.executable, "-c"]}[language]
            done = subprocess.run(
                [*runner, code], env=os.environ | {"PATH": path}, capture_output=True, text=True
            )
            assert done.returncode == 0, code + done.stderr
            output = done.stdout


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\((?!https?:)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / name if name else page
        assert target.exists(), name
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.M)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings], name
