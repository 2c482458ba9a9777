"""docs/settings.md has every setting that the code reads, once, with the code's default."""

import re
from importlib import import_module
from pathlib import Path

import msgspec
import pytest

from actistream.settings import load, variable

ROOT = Path(__file__).parents[2]
SERVICE, _, COMPOSE = (ROOT / "docs/settings.md").read_text(encoding="utf-8").partition("## Docker Compose")


def defaults_in(text):
    rows = re.findall(r"^\| `(\w+)` \| (.*?) \|", text, re.MULTILINE)
    assert len(rows) == len(dict(rows)) == text.count("\n| `")
    return dict(rows)


def as_variable(default):
    """The text that would set this default."""
    if mebibytes := re.fullmatch(r"(\d+) MiB", default):
        return str(int(mebibytes[1]) * 2**20)
    return "" if default == "none" else default.strip("`")


@pytest.fixture(scope="module")
def fields():
    """Those of every Struct that the source gives to `load`."""
    sources = {path: path.read_text(encoding="utf-8") for path in (ROOT / "streams").rglob("*.py")}
    loaded = {
        name for text in sources.values() for name in re.findall(r"\bload\((?:\w+\.)?(_?[A-Z]\w+)", text)
    }
    kinds = [
        getattr(import_module(".".join(path.relative_to(ROOT / "streams").with_suffix("").parts)), name)
        for path, text in sources.items()
        for name in loaded.intersection(re.findall(r"^class (\w+)\(", text, re.MULTILINE))
    ]
    assert {kind.__name__ for kind in kinds} == loaded
    return [field for kind in kinds for field in msgspec.structs.fields(kind) if field.type not in kinds]


def test_every_setting_is_listed_with_its_default(fields, monkeypatch):
    listed = defaults_in(SERVICE)
    assert len(fields) > 80
    assert not {field.name.upper() for field in fields} - set(listed)
    for field in fields:
        monkeypatch.setenv(variable(field.name), as_variable(listed[field.name.upper()]))
        alone = msgspec.defstruct("Alone", [(field.name, field.type, None)])
        default = field.default if field.default_factory is msgspec.NODEFAULT else field.default_factory()
        expected = None if field.required or default == () else default
        assert getattr(load(alone), field.name) == expected, field.name


def test_whatever_else_is_listed_is_an_option_of_running_the_service(fields):
    commands = [import_module(f"actistream.cli.{name}").command for name in ("serve", "worker", "prune")]
    options = {option.envvar: option for command in commands for option in command.params if option.envvar}
    listed = defaults_in(SERVICE)
    for name in set(listed) - {field.name.upper() for field in fields}:
        default = options[variable(name)].to_info_dict()["default"]
        assert listed[name] == ("none" if default is None else str(default)), name


def test_the_variables_of_compose_are_listed_with_their_defaults():
    used = re.findall(r"(?<!\$)\$\{(\w+)(?::-([^}]*))?", (ROOT / "docker-compose.yml").read_text())
    assert defaults_in(COMPOSE) == {name: default or "none" for name, default in used}
