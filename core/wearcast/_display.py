"""How results show themselves: a short repr, and HTML in a notebook.

A class marked ``@shown`` shows its fields, or else the facts that its ``_facts()`` gives. Its HTML goes on
with its ``to_frame()``, or with ``_overview()`` where that would be too much.
"""

from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from html import escape
from itertools import islice
from numbers import Integral, Real
from typing import Any, TypeVar

from wearcast._figures import four_figures

_T = TypeVar("_T")
_LINE = 100
_MOST_ITEMS = 6
_LONGEST_TEXT = 200


def shown(cls: type[_T]) -> type[_T]:
    for name, method in ("__repr__", _text), ("_repr_html_", _html):
        setattr(cls, name, method)
    return cls


def attach(result: _T, **sources: Any) -> _T:
    """Keeps with a result what it was made from, to be drawn. That is in no field, file or JSON."""
    vars(result).update(sources)
    return result


def _facts(result: Any) -> dict[str, object]:
    """Without those that say nothing."""
    if hasattr(result, "_facts"):
        facts = result._facts()
    else:
        names = [field.name for field in fields(result) if field.repr] if is_dataclass(result) else None
        facts = {name: getattr(result, name) for name in names or result._fields if name[0] != "_"}
    empty = (tuple, list, dict)
    return {k: v for k, v in facts.items() if v is not None and not (isinstance(v, empty) and not v)}


def _text(result: Any) -> str:
    name, parts = type(result).__name__, [f"{key}={_brief(value)}" for key, value in _facts(result).items()]
    line = f"{name}({', '.join(parts)})"
    return line if len(line) <= _LINE else "".join([f"{name}(\n", *(f"    {p},\n" for p in parts), ")"])


def _html(result: Any) -> str:
    left = 'style="text-align: left"'
    rows = "".join(
        f"<tr><th {left}>{escape(key)}</th><td {left}>{escape(_brief(value, plain=True))}</td></tr>"
        for key, value in _facts(result).items()
    )
    table = getattr(result, "_overview", getattr(result, "to_frame", None))
    below = table().to_html(max_rows=20, max_cols=20, float_format=four_figures, na_rep="") if table else ""
    return f"<div><strong>{type(result).__name__}</strong><table>{rows}</table>{below}</div>"


def _brief(value: Any, *, plain: bool = False) -> str:
    """On one line. ``plain`` leaves out Python's quotes and brackets."""
    if getattr(value, "ndim", 0) == 1 and len(value) <= _MOST_ITEMS:
        value = value.tolist()
    if getattr(value, "ndim", 0):
        return f"<array of {' × '.join(map(str, value.shape))}>"
    if isinstance(value, Real) and not isinstance(value, Integral):
        return four_figures(float(value))
    if isinstance(value, str):
        text = value if len(value) <= _LONGEST_TEXT else f"{value[:_LONGEST_TEXT]}…"
        return text if plain else repr(text)
    if type(value) in (tuple, list, dict):
        some = islice(value, _MOST_ITEMS)
        if isinstance(value, Mapping):
            items = [f"{_brief(key, plain=plain)}: {_brief(value[key], plain=plain)}" for key in some]
        else:
            items = [_brief(item, plain=plain) for item in some]
        text = ", ".join(items + [f"… {len(value) - _MOST_ITEMS:,} more"] * (len(value) > _MOST_ITEMS))
        return text if plain else f"{{{text}}}" if isinstance(value, Mapping) else f"[{text}]"
    text = repr(value) if is_dataclass(value) else str(value)
    return text if len(text) <= _LINE and "\n" not in text else f"{type(value).__name__}(…)"
