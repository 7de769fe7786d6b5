"""Run the manual's code, and rewrite the output and the picture that follow each block: python docs/refresh.py"""

import contextlib
import io
import re
import sys
import tempfile
import warnings
from pathlib import Path

import matplotlib.pyplot as plt

BLOCK = re.compile(
    r"```python\n(?P<code>.*?)```\n(\n```text\n(?P<text>.*?)```\n)?(\n!\[.*?\]\((?P<image>.*?)\))?", re.S
)


def run_page(text):
    """Each block of a page, with what it prints."""
    namespace = {}
    for block in BLOCK.finditer(text):
        plt.close("all")
        with contextlib.redirect_stdout(io.StringIO()) as printed:
            exec(block["code"], namespace)
        yield block, "".join(line.rstrip() + "\n" for line in printed.getvalue().splitlines())


def refresh(page):
    text = page.read_text("utf8")
    edits = []
    for block, printed in run_page(text):
        if block["text"] is not None:
            edits.append((*block.span("text"), printed))
        if block["image"]:
            plt.savefig(page.parent / block["image"], dpi=80)
    for start, end, printed in reversed(edits):
        text = text[:start] + printed + text[end:]
    page.write_text(text, "utf8")


if __name__ == "__main__":
    pages = [Path(name).resolve() for name in sys.argv[1:]] or sorted(Path(__file__).resolve().parent.glob("*.md"))
    warnings.simplefilter("ignore")
    with tempfile.TemporaryDirectory() as scratch, contextlib.chdir(scratch):
        for page in pages:
            refresh(page)
