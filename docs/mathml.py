"""A MkDocs hook that turns the docstrings' LaTeX into MathML, so that the site needs no script."""

import html
import re

from latex2mathml.converter import convert


def on_page_content(content: str, **_: object) -> str:
    def render(match: re.Match[str]) -> str:
        return convert(html.unescape(match[2]), display="block" if match[1] == "div" else "inline")

    return re.sub(r'<(div|span) class="arithmatex">\\.(.*?)\\.</\1>', render, content, flags=re.DOTALL)
