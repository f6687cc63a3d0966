"""Finding the assets' names in a table that has no column called asset."""

from collections import defaultdict

from wearcast.io.tables.layout import Layout

_BETWEEN = ("/", "\\", ":", ".", "_", " ", "-")


def guess_asset_column(layout: Layout, known: set[str], is_log: bool) -> int | None:
    """One that holds the assets ``known`` from other files, or that tells rows of one moment apart."""
    sample = layout.grid.sample
    columns = {column: sample.texts(column) for column in layout.unclaimed()[:20]}
    shares = {column: len(set(texts) & known) / len(set(texts)) for column, texts in columns.items()}
    if shares and max(shares.values()) > 0.5:
        return max(shares, key=shares.__getitem__)
    roles = [role for role in ("time", "clock", "usage", "tag", "component") if role in layout.roles]
    stamps = list(zip(*(sample.cells[layout.roles[role]] for role in roles), strict=True))
    if is_log or len(set(stamps)) > 0.95 * len(stamps):
        return None
    for column, texts in columns.items():
        label = not layout.is_numeric(column) or all(text.isdecimal() for text in texts)
        distinct = len(set(zip(texts, stamps, strict=True)))
        if label and 2 * len(set(texts)) <= len(texts) and distinct > 0.99 * len(stamps):
            return column
    return None


def guess_tag_pattern(layout: Layout, known: set[str]) -> str | None:
    """Where the tags are ``known`` assets, or several assets with the same sensors, and then a sensor."""
    if "tag" in layout.roles:
        tags: set[str] = set()
        for chunk in layout.grid.chunks():
            tags.update(tag for tag in chunk.texts(layout.roles["tag"]) if tag and not tag.startswith("$"))
            if len(tags) > 100_000:
                break
    else:
        tags = set(layout.sensors.values())
    for between in _BETWEEN:
        if not tags or not all(between in tag.strip(between) for tag in tags):
            continue
        sensors: dict[str, set[str]] = defaultdict(set)
        for tag in tags:
            asset, _, sensor = tag.partition(between)
            sensors[asset].add(sensor)
        alike = len(sensors) > 1 and len({frozenset(names) for names in sensors.values()}) == 1
        numbered = all(any(letter.isdigit() for letter in asset) for asset in sensors)
        if 2 * len(known & set(sensors)) > len(sensors) or (alike and numbered and between not in "_ -"):
            return f"{{asset}}{between}{{sensor}}"
    return None
