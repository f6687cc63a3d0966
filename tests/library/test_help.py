"""Every public name has help that teaches. The examples in it are run as doctests."""

import ast
import builtins
import doctest
import inspect
import re
from functools import cached_property

import pytest

import wearcast
import wearcast_services.tables
from wearcast_services.tables import read_fleet

PACKAGES = [wearcast, *(getattr(wearcast, name) for name in wearcast._SUBPACKAGES), wearcast_services.tables]
PUBLIC = {
    f"{package.__name__}.{name}": getattr(package, name)
    for package in PACKAGES
    for name in package.__all__
    if callable(getattr(package, name))
}


def entries(doc, *titles):
    """The names that these numpydoc sections describe."""
    parts = re.split(r"^(\w+)\n-{3,}\n", inspect.cleandoc(doc or ""), flags=re.MULTILINE)
    text = "".join(body for title, body in zip(parts[1::2], parts[2::2], strict=True) if title in titles)
    return re.findall(r"^\**(\S+).*\n    \S", text, re.MULTILINE)


def function_faults(function, doc):
    signature = inspect.signature(function)
    taken = [name for name in signature.parameters if name not in ("self", "cls")]
    if not doc:
        yield "has no docstring"
    if (described := entries(doc, "Parameters")) != taken:
        yield f"takes {taken}, but describes {described}"
    if signature.return_annotation is not None and not entries(doc, "Returns", "Yields"):
        yield "doesn't say what it returns"


def class_faults(kind):
    ours = [base for base in kind.__mro__ if base.__module__.startswith("wearcast")]
    fields = [*getattr(kind, "__dataclass_fields__", ()), *getattr(kind, "_fields", ())]
    if "__init__" in vars(kind) and not fields and not issubclass(kind, list) and ours[1:] == []:
        fields = list(inspect.signature(kind).parameters)
    described = entries(kind.__doc__, "Parameters", "Attributes")
    if fields and set(described) != {name for name in fields if not name.startswith("_")}:
        yield f"has {fields}, but describes {described}"
    for name in {name for base in ours for name in vars(base) if not name.startswith("_")} - {*described}:
        members = [vars(base)[name] for base in ours if name in vars(base)]
        if isinstance(members[0], property | cached_property):
            yield from [f"{name} has no docstring"] * (not members[0].__doc__)
        elif callable(method := getattr(kind, name)):  # an override may refer to the method that it replaces
            doc = getattr(members[-1], "__func__", members[-1]).__doc__ if method.__doc__ else None
            yield from (f"{name} {fault}" for fault in function_faults(method, doc))


def example_faults(doc):
    """An example must work when it is pasted, so it can't lean on the names of its module."""
    nodes = list(ast.walk(ast.parse("".join(e.source for e in doctest.DocTestParser().get_examples(doc)))))
    if "Examples\n" not in doc or len(nodes) < 2:
        yield "has no example"
    made = {node.asname or node.name for node in nodes if isinstance(node, ast.alias)} | set(dir(builtins))
    made |= {node.id for node in nodes if isinstance(node, ast.Name) and isinstance(node.ctx, ast.Store)}
    made |= {getattr(node, "arg", getattr(node, "name", None)) for node in nodes if hasattr(node, "lineno")}
    if unknown := {node.id for node in nodes if isinstance(node, ast.Name)} - made:
        yield f"has an example that doesn't import {sorted(unknown)}"


def faults(value):
    own = class_faults(value) if inspect.isclass(value) else function_faults(value, value.__doc__)
    return [*own, *example_faults(value.__doc__ or "")]


def test_every_public_name_describes_its_parameters_and_has_an_example():
    assert len(PUBLIC) > 120
    assert [f"{name} {fault}" for name, value in PUBLIC.items() for fault in faults(value)] == []


def test_the_example_outside_the_core_runs_too():
    failed, tried = doctest.testmod(wearcast_services.tables)
    assert tried and not failed


@pytest.mark.parametrize(
    ("cut", "fault"),
    [
        (r"    component : .*\n.*\n", "but describes"),
        (r"(?s)    Examples\n.*", "has no example"),
        (r"    >>> import pandas.*\n", "doesn't import ['pd']"),
        (r"    Returns\n", "what it returns"),
    ],
)
def test_a_gap_in_the_help_is_noticed(cut, fault, monkeypatch):
    monkeypatch.setattr(read_fleet, "__doc__", re.sub(cut.replace("    ", " *"), "", read_fleet.__doc__))
    assert fault in " ".join(faults(read_fleet))


def test_every_result_with_arrays_in_it_has_a_short_repr():
    """Costs are the user's own figures, and are shown as they were typed."""
    bulky = [
        kind
        for kind in PUBLIC.values()
        if inspect.isclass(kind) and "ndarray" in str(getattr(kind, "__annotations__", ""))
    ]
    assert len(bulky) > 20
    assert [kind.__name__ for kind in bulky if not hasattr(kind, "_repr_html_")] == ["Costs"]
