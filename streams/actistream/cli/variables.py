"""Noticing ACTISTREAM_* variables that nothing reads, or that cannot be read.

The known ones are found in the source, without running it, since importing every part takes seconds.
"""

import ast
import os
import re
from collections.abc import Iterator, Mapping
from difflib import SequenceMatcher, get_close_matches
from functools import cache
from importlib import import_module
from pathlib import Path
from pkgutil import iter_modules

import click
import msgspec

from actistream.errors import UserError
from actistream.findings import Finding, as_finding, heed
from actistream.logs import configure_logging
from actistream.settings import load, variable

_PACKAGE = Path(__file__).parent.parent
_PREFIX = variable("")
_LOADED = re.compile(r"\bload\(\s*(?:\w+\.)?(_?[A-Z]\w+)")
_OPTION = re.compile(r'(?<![.\w])option\(\s*"--([\w-]+)"')
# Those of our tests and benchmarks, and those that Kubernetes adds for each Service named after us.
_NOT_SETTINGS = re.compile(
    rf"{_PREFIX}(?:(?:TEST|BENCH)_\w+|(?:\w+_)?(?:SERVICE_HOST|SERVICE_PORT\w*|PORT_\d+_(?:TCP|UDP)\w*))"
)


def warn_of_variables(command: str | None) -> None:
    """Before any command. `doctor` reports them itself."""
    findings = [] if command == "doctor" else check_variables(os.environ)
    if any(finding.level != "ok" for finding in findings):
        if command in ("serve", "worker"):
            configure_logging()
        heed(findings)


def check_variables(environment: Mapping[str, str]) -> list[Finding]:
    """No finding quotes a value, which may be a secret."""
    unknown = [name for name, value in sorted(environment.items()) if _is_meant_for_us(name, value)]
    for known in (_declared, _options):
        unknown = [name for name in unknown if name not in known()]
    if not unknown:
        return [Finding("ok", "settings", f"Every {_PREFIX}* variable that is set is known.")]
    return [
        Finding("warning", "settings", f"{name} is not a setting, so it has no effect.", _remedy(name))
        for name in unknown
    ]


def check_values() -> list[Finding]:
    """Read each group of settings of which a variable is set, as the part that uses it would."""
    problems = {}
    for name in _loaded():
        if not any(variable(field) in os.environ for field in _fields_of(name)):
            continue
        for module, _ in _definitions(name):
            kind = getattr(import_module(module), name)
            required = (field.name for field in msgspec.structs.fields(kind) if field.required)
            # A required setting may come from a flag instead.
            if all(variable(field) in os.environ for field in required):
                try:
                    load(kind)
                except UserError as error:
                    problems[str(error)] = error
    return [
        as_finding("settings", error, "Correct it as docs/settings.md says.") for error in problems.values()
    ]


def _is_meant_for_us(name: str, value: str) -> bool:
    if _NOT_SETTINGS.fullmatch(name) or (name.endswith("_PORT") and value.startswith("tcp://")):
        return False
    return SequenceMatcher(None, name.upper().partition("_")[0] + "_", _PREFIX).ratio() >= 0.85


def _remedy(name: str) -> str:
    fields = [known.removeprefix(_PREFIX) for known in _declared() | _options()]
    if close := get_close_matches(name.upper().partition("_")[2], fields, n=1):
        return f"Did you mean {_PREFIX}{close[0]}?"
    return "Remove it, or find its name in docs/settings.md."


@cache
def _declared() -> frozenset[str]:
    """The fields of each Struct that is given to `load`, and the options whose names are written out."""
    fields = [flag.replace("-", "_") for source in _sources().values() for flag in _OPTION.findall(source)]
    return frozenset(map(variable, [*fields, *(field for kind in _loaded() for field in _fields_of(kind))]))


@cache
def _sources() -> dict[str, str]:
    """By the name of the module."""
    return {
        ".".join(path.relative_to(_PACKAGE.parent).with_suffix("").parts): path.read_text(encoding="utf-8")
        for path in sorted(_PACKAGE.rglob("*.py"))
    }


def _loaded() -> list[str]:
    return sorted({kind for source in _sources().values() for kind in _LOADED.findall(source)})


def _definitions(kind: str) -> Iterator[tuple[str, ast.ClassDef]]:
    for module, source in _sources().items():
        if f"class {kind}(" in source:
            classes = (node for node in ast.parse(source).body if isinstance(node, ast.ClassDef))
            yield from ((module, node) for node in classes if node.name == kind)


def _fields_of(kind: str) -> Iterator[str]:
    for _, definition in _definitions(kind):
        yield from (ast.unparse(line.target) for line in definition.body if isinstance(line, ast.AnnAssign))
        for base in definition.bases:
            yield from _fields_of(ast.unparse(base))


@cache
def _options() -> frozenset[str]:
    """Of every command. This imports them all, so it is asked last."""
    folder = Path(__file__).parent
    modules = [import_module(f"{__package__}.{module.name}") for module in iter_modules([str(folder)])]
    commands = [
        value for module in modules for value in vars(module).values() if isinstance(value, click.Command)
    ]
    return frozenset(
        option.envvar for command in commands for option in command.params if isinstance(option.envvar, str)
    )
