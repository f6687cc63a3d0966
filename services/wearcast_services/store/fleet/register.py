"""The register: what ``describe`` events say of each asset, as text."""

from collections import defaultdict
from collections.abc import Collection, Mapping

from sqlalchemy import ColumnElement, Connection, case, func, literal, select

from wearcast_services.engine.report import Json
from wearcast_services.store.bulk import in_groups
from wearcast_services.store.schema import attributes

NAME, CRITICALITY = "name", "criticality"
_MOST_VALUES = 200


def load_attributes(connection: Connection, assets: Collection[str]) -> dict[str, dict[str, str]]:
    found: dict[str, dict[str, str]] = defaultdict(dict)
    for group in in_groups(list(assets)):
        for asset, name, value in connection.execute(select(attributes).where(attributes.c.asset.in_(group))):
            found[asset][name] = value
    return found


def attribute_values(connection: Connection) -> list[Json]:
    """What a list can be filtered by: each attribute with its commonest values, in alphabetical order."""
    keys = (attributes.c.name, attributes.c.value)
    counted = select(*keys, func.count()).where(attributes.c.name != NAME).group_by(*keys)
    values = defaultdict(list)
    for name, value, total in connection.execute(counted).all():
        values[name].append((-total, value))
    return [
        {
            "name": name,
            "distinct": len(found),
            "values": [
                {"value": value, "assets": -total}
                for total, value in sorted(sorted(found)[:_MOST_VALUES], key=lambda pair: pair[1])
            ],
        }
        for name, found in sorted(values.items())
    ]


def called(asset: ColumnElement[str], text: str) -> ColumnElement[bool]:
    """A condition on a column of assets: the text is part of their own name, or of their friendly one."""
    friendly = (attributes.c.name == NAME, attributes.c.value.icontains(text, autoescape=True))
    return asset.icontains(text, autoescape=True) | asset.in_(select(attributes.c.asset).where(*friendly))


def criticality_weight(asset: ColumnElement[str], weights: Mapping[str, float]) -> ColumnElement[float]:
    """For a column of assets. ``weights`` go by the attribute's value in lower case; any other counts 1."""
    if not weights:
        return literal(1.0) + 0
    weight = case(dict(weights), value=func.lower(attributes.c.value))
    own = select(weight).where(attributes.c.asset == asset, attributes.c.name == CRITICALITY)
    return func.coalesce(own.scalar_subquery(), 1.0)
