"""Where the simulated machines stand, what they are called, and what the storeroom holds. All is made up."""

from typing import Any

STOCK = {"bearing": (8, 6), "seal": (14, 0), "belt": (12, 10), "valve": (3, 0), "motor": (1, 0)}
"""On hand and on order, by component type."""
_SITES = ("North works", "South works", "Harbour")
_DUTIES = {
    "pump": (
        ("Feed", "high"),
        ("Cooling", "medium"),
        ("Transfer", "medium"),
        ("Wash", "low"),
        ("Sump", "low"),
    ),
    "fan": (("Kiln", "high"), ("Dryer", "medium"), ("Extract", "medium"), ("Roof", "low")),
    "compressor": (("Air", "high"),),
}


def description(asset: str) -> dict[str, Any]:
    """The ``describe`` event of an asset named as in "pump-007"."""
    kind, _, digits = asset.partition("-")
    number, duties = int(digits), _DUTIES[kind]
    duty, criticality = duties[number % len(duties)]
    attributes = {
        "name": f"{duty} {kind} {number}",
        "site": _SITES[number % len(_SITES)],
        "line": f"Line {1 + number // len(_SITES) % 2}",
        "criticality": criticality,
    }
    return {"type": "describe", "asset": asset, "attributes": attributes, "id": f"{asset}/description"}
