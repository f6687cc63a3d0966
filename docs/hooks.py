"""MkDocs hooks. The pages are written to be read in the repository, and these fit them to the site."""

import os
import re
from pathlib import Path

from mkdocs.structure.files import File

DOCS = Path(__file__).parent
CONTRIBUTING = DOCS.parent / "CONTRIBUTING.md"

_LINK = re.compile(r"\[([^]]+)\]\((?!https?:|#)([^)#]+)(#[^)]*)?\)")
_MODULE = re.compile(r"<!-- ::: (\S+) -->")


def on_config(config):
    """Each section of the index that has a table of pages is a section of the menu."""
    config.nav = [{"Home": "index.md"}]
    for section in (DOCS / "index.md").read_text(encoding="utf-8").split("\n## ")[1:]:
        if pages := _listed(section, DOCS):
            config.nav.append({section.partition("\n")[0]: pages})


def _listed(text, folder):
    """The pages that begin the rows of a table. Another index brings its own pages."""
    entries = []
    for title, target in re.findall(r"^\| \[`?([^]`]+)`?\]\(([^)]+\.md)\)", text, re.MULTILINE):
        path = (folder / target).resolve()
        entry = _on_site(path)
        if path.name == "index.md":
            entry = [entry, *_listed(path.read_text(encoding="utf-8"), path.parent)]
        entries.append({title: entry})
    return entries


def _on_site(path):
    """Where a file of the repository is on the site, if it is there at all."""
    if path == CONTRIBUTING:
        return "contributing.md"
    return path.relative_to(DOCS).as_posix() if path.is_relative_to(DOCS) else None


def on_files(files, config):
    text = CONTRIBUTING.read_text(encoding="utf-8").replace("](docs/", "](")
    files.append(File.generated(config, _on_site(CONTRIBUTING), content=text))


def on_page_markdown(markdown, page, **_):
    """A module's page gains a section for each name that it lists, which its links then lead to.

    Any other link to a file that isn't on the site becomes plain text.
    """
    folder = (DOCS / page.file.src_uri).parent
    module = _MODULE.search(markdown)

    def relink(link):
        text, target, anchor = link.groups("")
        path = (folder / target).resolve()
        if place := _on_site(path):
            return f"[{text}]({Path(os.path.relpath(DOCS / place, folder)).as_posix()}{anchor})"
        return f"[{text}](#{module[1]}.{text.strip('`')})" if module else text

    if module:
        names = re.findall(r"^\| \[`(\w+)`\]", markdown, re.MULTILINE)
        markdown = markdown.replace(module[0], "\n\n".join(f"::: {module[1]}.{name}" for name in names))
    return _LINK.sub(relink, markdown).replace("\n```output\n", '\n```text title="Output"\n')
