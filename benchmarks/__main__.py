"""Reruns the benchmarks, each in a process of its own, and prints the tables that the manual holds."""

import argparse
import ast
import shlex
import subprocess
import sys
from pathlib import Path

from benchmarks import manual


def chosen(names: list[str]) -> list[list[str]]:
    """Each script to run, with its arguments. A folder's name stands for all its scripts."""
    known, commands = manual.scripts(), []
    for text in names or known:
        name, *arguments = shlex.split(text) or [""]
        matches = [script for script in known if name in (script, script.partition(".")[0])]
        if not matches:
            sys.exit(f"there is no benchmark {name!r}; --list shows them all")
        commands += [[script, *arguments] for script in matches]
    return commands


def describe(script: str) -> None:
    summary = ast.get_docstring(ast.parse(manual.scripts()[script].read_text())) or ""
    print(f"{script:26}{summary.partition(chr(10))[0]}")
    for page in manual.pages():
        if any(label.split()[0] == script for label in manual.labels(page.read_text())):
            print(f"{'':26}in {page.relative_to(manual.ROOT)}")


def run(script: str, *arguments: str) -> str | None:
    """What it printed, or None if it failed."""
    print(f"\n## {shlex.join([script, *arguments])}", flush=True)
    command, lines = [sys.executable, "-m", f"benchmarks.{script}", *arguments], []
    with subprocess.Popen(command, cwd=manual.ROOT, stdout=subprocess.PIPE, text=True) as process:
        for line in process.stdout:
            print(line, end="", flush=True)
            lines.append(line)
    return None if process.returncode else "".join(lines)


def write(output: str) -> None:
    tables, held = manual.printed_tables(output), set()
    for page in manual.pages():
        old = page.read_text()
        held.update(manual.labels(old))
        if (new := manual.with_tables(old, tables)) != old:
            page.write_text(new)
            print(
                f"Wrote {page.relative_to(manual.ROOT)}. Check the text around its tables.", file=sys.stderr
            )
    for label in sorted(tables.keys() - held):
        print(f"No page holds {manual.marker(label, '')}", file=sys.stderr)


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument(
        "names",
        nargs="*",
        metavar="NAME",
        help="a script (design.speed), a folder (design), or a script and its arguments in quotes;"
        " by default all, which takes hours",
    )
    action = parser.add_mutually_exclusive_group()
    action.add_argument("--list", action="store_true", help="say what each measures, and run nothing")
    action.add_argument("--write", action="store_true", help="also write the tables into the manual")
    action.add_argument(
        "--write-from", type=Path, metavar="FILE", help="write those of a saved output instead"
    )
    options = parser.parse_args()
    if options.write_from:
        if options.names or not options.write_from.is_file():
            parser.error("--write-from takes one file that exists, and no NAME")
        return write(options.write_from.read_text())
    failed = []
    for command in chosen(options.names):
        if options.list:
            describe(command[0])
        elif (output := run(*command)) is None:
            failed.append(command[0])
        elif options.write:
            write(output)
    if failed:
        sys.exit(f"These did not finish, so their tables stay as they were: {', '.join(failed)}")


if __name__ == "__main__":
    main()
