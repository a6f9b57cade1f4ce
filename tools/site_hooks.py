"""MkDocs hooks. The pages link to files all over the repository, so the site takes those along."""

import re
from pathlib import Path
from typing import Any

from mkdocs.structure.files import File

_ROOT = Path(__file__).parents[1]
_OUTSIDE_LINK = re.compile(r"\]\(\.\./([^)#]+)\)")
_REPEATED_DESCRIPTION = re.compile(
    r'\u2013\s*(<div class="doc-md-description">(?:(?!</div>).)*</div>)'  # A description,
    r"(?=\s*</li>\s*<li(?:(?!<div).)*\1)",  # which the next item repeats.
    re.DOTALL,
)


def _home() -> str:
    """The README, as if it lay among the pages."""
    text = re.sub(r"\]\((?!http|#)", "](../", (_ROOT / "README.md").read_text())
    return text.replace("](../docs/", "](")


def _copy_of(path: str) -> str:
    return f"files/{path}.txt"  # Browsers show text, but would download source code.


def on_files(files: Any, config: Any) -> Any:
    files.append(File.generated(config, "index.md", content=_home()))
    pages = [file.content_string for file in files.documentation_pages()]
    for path in {path for page in pages for path in _OUTSIDE_LINK.findall(page)}:
        if (_ROOT / path).is_file():
            files.append(File.generated(config, _copy_of(path), abs_src_path=str(_ROOT / path)))
    return files


def on_page_markdown(markdown: str, **_: Any) -> str:
    return _OUTSIDE_LINK.sub(lambda link: f"]({_copy_of(link[1])})", markdown)


def on_page_content(html: str, **_: Any) -> str:
    """Parameters that share a description in a docstring get it once, after the last of them."""
    return _REPEATED_DESCRIPTION.sub("", html)
