"""Renew what the manual generates: the reference, and the output and pictures of the pages that show them."""

import re
import shutil
import tempfile
from pathlib import Path

import click

from tests.promises.manual.pages import PAGES, blocks, links, name_of
from tests.promises.manual.reader import DASHBOARD, Reader, as_shown
from tests.promises.manual.reference import generated_pages

_SCREENSHOT = re.compile(r"<!-- screenshot: /(\S*) \"(.*)\" (\d+) -->\n!\[[^]]*\]\((.*)\)")
"""Above a picture of the dashboard: the page's address, its title, and the picture's height."""


@click.command(help=__doc__)
@click.argument("pages", nargs=-1, type=click.Path(exists=True, path_type=Path, resolve_path=True))
@click.option(
    "--output", is_flag=True, help="Follow PAGES, or all that show output, and replace what differs."
)
@click.option("--pictures", is_flag=True, help="Do that, and retake their pictures too. This needs chromium.")
def main(pages, output, pictures):
    for path, text in generated_pages().items():
        path.write_text(text)
    if pages or output or pictures:
        for page in pages or [page for page in PAGES if "\n```output\n" in page.read_text()]:
            click.echo(f"Following {name_of(page)}")
            with tempfile.TemporaryDirectory() as folder:
                _renew(page, Path(folder), pictures)


def _renew(page, folder, pictures):
    text, changes = page.read_text(), []
    steps = blocks(page, "sh", "python", "toml")
    with Reader(folder, patience=20, dashboard=pictures) as reader:
        for block, until in zip(steps, [*(step.end for step in steps[1:]), len(text)], strict=True):
            printed = reader.follow(block)
            if not as_shown(block, printed):
                changes.append(
                    (*block.shown_at, "".join(f"{line.rstrip()}\n" for line in printed.splitlines()))
                )
            for shot in _SCREENSHOT.finditer(text, block.end, until) if pictures else ():
                _screenshot(reader.url(DASHBOARD), *shot.groups()[:3], page.parent / shot[4])
    for path, _ in links(page) if pictures else ():
        if path.suffix == ".png" and (folder / path.name).exists():
            shutil.copy(folder / path.name, path)
    for start, end, printed in reversed(changes):
        text = text[:start] + printed + text[end:]
    page.write_text(text)
    click.echo(
        f"  {len(changes)} outputs changed. Check the sentences around them." if changes else "  No change."
    )


def _screenshot(url, address, title, height, path):
    from tests.dashboard.browser import Tab, chromium

    with chromium(shutil.which("chromium")) as browser:
        tab = Tab(browser.new_context(viewport={"width": 1280, "height": int(height)}), url)
        tab.open(address, title)
        tab.page.screenshot(path=path)


if __name__ == "__main__":
    main()
