"""The public surface as text. ``python -m tests.promises.surface`` prints it."""

import inspect

import click

import wearcast
from wearcast_services import tables
from wearcast_services.cli.main import COMMANDS, main


def _parameters(function):
    try:
        parameters = [p for p in inspect.signature(function).parameters.values() if p.name != "self"]
    except ValueError:
        return ""
    marks = {inspect.Parameter.KEYWORD_ONLY: "{}=", inspect.Parameter.VAR_POSITIONAL: "*{}"}
    names = (marks.get(p.kind, "{}").format(p.name) + "?" * (p.default is not p.empty) for p in parameters)
    return f"({', '.join(names)})"


def _library():
    for package in (wearcast, *(getattr(wearcast, name) for name in wearcast._SUBPACKAGES), tables):
        for name in package.__all__:
            value, path = getattr(package, name), f"{package.__name__}.{name}"
            yield path + (_parameters(value) if inspect.isfunction(value) else "")
            if inspect.isclass(value) and not issubclass(value, Exception):
                for member in sorted(
                    {*dir(value), *getattr(value, "__dataclass_fields__", ())} - {*dir(tuple)}
                ):
                    if not member.startswith("_"):
                        found = getattr(value, member, None)
                        yield f"{path}.{member}{_parameters(found) if callable(found) else ''}"


def _commands():
    for name in COMMANDS:
        command = main.get_command(click.Context(main), name)
        inner = {f"{name} {word}": each for word, each in getattr(command, "commands", {}).items()}
        for words, each in {name: command, **inner}.items():
            for parameter in each.params:
                yield f"wearcast {words} {' '.join(parameter.opts + parameter.secondary_opts)}"


def surface():
    return [*_library(), *_commands()]


if __name__ == "__main__":
    print("\n".join(surface()))
