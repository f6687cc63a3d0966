"""The file of true remaining lives that ``evaluate --truth`` reads."""

from collections import Counter
from pathlib import Path

import msgspec

from wearcast import InputError
from wearcast.io.options import ReadOptions
from wearcast.io.tables.table import read_table
from wearcast.prognostics import History


def read_truth(path: Path, test: History, options: ReadOptions) -> list[float]:
    """In the order of the test units. Without an asset column, line i is unit i, or else the i-th unit."""
    names = [unit.name for unit in test.units]
    plain = ReadOptions(encoding=options.encoding, decimal=options.decimal, notify=options.notify)
    table = read_table(path, msgspec.structs.replace(plain, header_row=0) if _bare(path, plain) else plain)
    if len(table.names) == 1:
        truth: list[float] = table.numbers(table.names[0]).tolist()
        if len(truth) != len(names):
            raise InputError(f"{table.source} has {len(truth)} values, but there are {len(names)} test units")
        numbered = set(names) == {str(number + 1) for number in range(len(names))}
        return [truth[int(name) - 1] for name in names] if numbered else truth
    assets = table.text(next((h for h in [options.columns.get("asset")] if h and table.has(h)), "asset"))
    by_asset = dict(zip(assets, table.numbers(options.columns.get("rul", "rul")).tolist(), strict=True))
    for name, times in Counter(assets).most_common(1):
        if times > 1:
            raise InputError(f"{table.source} has {times} rows for {name!r}; it needs one for each test unit")
    if missing := [name for name in names if name not in by_asset]:
        raise InputError(f"{table.source} has no remaining life for {', '.join(missing[:5])}")
    return [by_asset[name] for name in names]


def _bare(path: Path, options: ReadOptions) -> bool:
    """Whether it is one column of numbers with no header."""
    try:
        table = read_table(path, msgspec.structs.replace(options, header_row=0))
        table.numbers(table.names[0])
    except InputError:
        return False
    return len(table.names) == 1
