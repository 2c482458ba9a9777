"""A program written against a release finds each name where it was, and may call it as it did."""

import gzip
from functools import reduce
from importlib import import_module
from pathlib import Path

import pytest

from support.public_names import arguments_of

LISTS = sorted(Path(__file__).parent.glob("releases/*/names.txt.gz"))


def takes(now, before):
    """Whether every call that fitted the arguments `before` fits those of `now`."""
    (places_now, named_now), (places_before, named_before) = by_kind(now), by_kind(before)
    in_order = [name.rstrip("=") for name in places_now[: len(places_before)]] == [
        name.rstrip("=") for name in places_before
    ]
    new, old = {*places_now, *named_now}, {*places_before, *named_before}
    kept = all(name in new or f"{name}=" in new for name in old)
    optional = all(name.endswith("=") or name.startswith("*") for name in new - old)
    return in_order and kept and optional


def by_kind(arguments):
    names = [name for name in arguments.split() if name != "/"]
    star = next((index for index, name in enumerate(names) if name.startswith("*")), len(names))
    return names[:star], [name for name in names[star:] if name != "*"]


def fault_of(line):
    module, _, rest = line.partition(":")
    path, has_arguments, before = rest.removesuffix(")").partition("(")
    try:
        value = reduce(getattr, filter(None, path.split(".")), import_module(module))
    except (ImportError, AttributeError) as error:
        return f"{line}: {error}"
    if has_arguments and not takes(arguments_of(value) or "", before):
        return f"{line}: now takes ({arguments_of(value)})"
    return None


@pytest.mark.parametrize("names", LISTS, ids=lambda path: path.parent.name)
def test_every_public_name_of_a_release_imports_and_takes_its_arguments(names):
    lines = gzip.decompress(names.read_bytes()).decode().splitlines()
    assert len(lines) > 1000
    faults = [fault for line in lines if (fault := fault_of(line))]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize(
    ("now", "fits"),
    [
        ("a b= * c=", True),
        ("a= b= d= * c= e=", True),
        ("a b * c=", False),
        ("b= a= * c=", False),
        ("a b=", False),
        ("a b= * c= e", False),
    ],
)
def test_the_check_refuses_arguments_that_break_a_caller(now, fits):
    assert takes(now, "a b= * c=") is fits
