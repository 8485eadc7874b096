"""The public interface as plain data: flags, settings, routes, fields and Python signatures."""

import inspect
import re

import typer
from typer.testing import CliRunner

import ensocast
from ensocast import cli, errors, python_api
from ensocast.settings import Settings


def describe(openapi):
    """Sets are dicts of True, so that a later release, which may add to them, still holds every entry."""
    return {
        "commands": dict(_commands(typer.main.get_command(cli.app), [])),
        "settings": {name: repr(field.default) for name, field in Settings.model_fields.items()},
        "routes": {path: _route(item["get"]) for path, item in openapi["paths"].items()},
        "exports": dict.fromkeys(ensocast.__all__, True),
        "signatures": {call.__qualname__: _signature(call) for call in _public_calls()},
        "errors": {
            name: {base.__name__: True for base in kind.__mro__}
            for name, kind in inspect.getmembers(errors, inspect.isclass)
        },
    }


def fields(openapi):
    """Return each field of each response, with its type and whether it is always there."""
    return {
        name: {
            field: {"type": _without_words(kind), "required": field in schema.get("required", ())}
            for field, kind in schema.get("properties", {}).items()
        }
        for name, schema in openapi["components"]["schemas"].items()
    }


def _without_words(kind):
    if isinstance(kind, list):
        return [_without_words(each) for each in kind]
    if isinstance(kind, dict):
        kept = {key: value for key, value in kind.items() if key not in ("title", "description", "examples")}
        return {key: dict.fromkeys(each, True) if key == "enum" else _without_words(each) for key, each in kept.items()}
    return kind


def _public_calls():
    methods = inspect.getmembers(python_api.FittedModel, inspect.isfunction)
    return [python_api.fit, python_api.load, cli.main, *(call for name, call in methods if not name.startswith("_"))]


def _commands(command, words):
    shown = CliRunner().invoke(cli.app, [*words, "--help"]).output
    flags = {}
    for position, parameter in enumerate(command.params):
        spellings = parameter.opts + parameter.secondary_opts
        listed = re.search(rf"{spellings[-1]} [<\[](\S+\|\S+)[>\]]", shown)
        choices = dict.fromkeys(listed[1].split("|") if listed else (), True)
        about = {"default": repr(parameter.default), "choices": choices}
        flags |= dict.fromkeys(spellings if spellings[0].startswith("-") else [f"argument {position}"], about)
    yield " ".join(["ensocast", *words]), flags
    for word, below in getattr(command, "commands", {}).items():
        yield from _commands(below, [*words, word])


def _route(operation):
    parameters = {}
    for parameter in operation.get("parameters", []):
        schema = parameter["schema"]
        limits = {key: schema[key] for key in ("default", "minimum", "maximum", "pattern") if key in schema}
        choices = dict.fromkeys(schema.get("enum", ()), True)
        parameters[parameter["name"]] = {"required": parameter["required"], "choices": choices, **limits}
    media = dict.fromkeys(operation["responses"]["200"]["content"], True)
    return {"id": operation["operationId"], "parameters": parameters, "media": media}


def _signature(call):
    return {
        name: {
            "default": repr(parameter.default),
            "position": "keyword" if parameter.kind == parameter.KEYWORD_ONLY else n,
        }
        for n, (name, parameter) in enumerate(inspect.signature(call).parameters.items())
    }
