"""A disk cache of machine code that is keyed on everything that went into it.

numba's own cache watches only the file that defines a kernel. It misses a change to a function or a
constant in another file, so an upgrade would go on running the rules of the release before.
"""

import hashlib
import os
import sys
from collections.abc import Iterator
from enum import Enum
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np
from numba.core.caching import FunctionCache, IndexDataCacheFile


class KernelCache(FunctionCache):  # type: ignore[misc]
    """Holds all that depends on the insides of numba's cache.

    The fingerprint is part of each file's name, so two releases can use one folder at the same time.
    ACTIMODELS_KERNELS may name a read-only copy of a NUMBA_CACHE_DIR, which is tried first.
    """

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        if ready := os.environ.get("ACTIMODELS_KERNELS"):
            package = self._impl.locator.get_suitable_cache_subpath(self._py_func.__code__.co_filename)
            self._choose_files(sig, str(Path(ready, package)))
            if compiled := super().load_overload(sig, target_context):
                return compiled
        self._choose_files(sig, self._cache_path)
        return super().load_overload(sig, target_context)

    def save_overload(self, sig: Any, data: Any) -> None:
        self._choose_files(sig, self._cache_path)
        super().save_overload(sig, data)

    def _choose_files(self, argument_types: Any, folder: str) -> None:
        # Not before the first call, when all the names that the kernel uses are defined.
        stamp = fingerprint(self._py_func, argument_types)
        name = f"{self._py_func.__module__}.{self._py_func.__name__}.{stamp}"
        self._cache_file = IndexDataCacheFile(folder, name, stamp)


def fingerprint(function: FunctionType, argument_types: Any = ()) -> str:
    """Changes with the code and the constants that `function` can reach, and not with comments."""
    digest = hashlib.sha256(_compiler_options())
    for fact in _facts((function, _field_names(argument_types)), set()):
        digest.update(fact.encode() + b"\0")
    return digest.hexdigest()[:20]


@cache
def _compiler_options() -> bytes:
    package = Path(__file__).parent
    files = [
        package / "compiled.py",
        *sorted([*package.glob("lean_*.py"), *package.glob("*/compilation.py")]),
    ]
    versions = f"{sys.version_info[:2]} {np.__version__}"
    return versions.encode() + b"".join(path.read_bytes() for path in files)


def _field_names(kind: Any) -> list[Any]:
    """numba takes a named tuple for the same type after its fields have changed places."""
    members = kind if isinstance(kind, tuple) else getattr(kind, "types", ())
    names = getattr(getattr(kind, "instance_class", None), "_fields", ())
    return [names, *map(_field_names, members)]


def _facts(value: Any, seen: set[FunctionType]) -> Iterator[str]:
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and not _is_library(value.__module__):
        yield value.__qualname__
        if value not in seen:
            seen.add(value)
            yield from _facts_of_function(value, seen)
    elif isinstance(value, CodeType):
        yield value.co_code.hex()
        yield from _facts((value.co_names, value.co_varnames, value.co_consts), seen)
    elif isinstance(value, np.ndarray | np.generic):
        yield f"{value.dtype!r} {value.shape} {value.tobytes().hex()}"
    elif isinstance(value, tuple | list):
        yield f"{len(value)} {getattr(value, '_fields', '')}"
        for item in value:
            yield from _facts(item, seen)
    elif isinstance(value, frozenset):
        yield repr(sorted(map(repr, value)))
    elif isinstance(value, type) and issubclass(value, Enum):
        yield repr(list(value))
    elif isinstance(value, type):
        yield f"{value.__qualname__} {getattr(value, '_fields', '')} {getattr(value, '_field_defaults', '')}"
    elif callable(value) or isinstance(value, ModuleType):
        yield getattr(value, "__name__", type(value).__name__)
    else:
        yield repr(value)


def _facts_of_function(function: FunctionType, seen: set[FunctionType]) -> Iterator[str]:
    names = sorted(_names_in(function.__code__))
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    used = _named(function.__globals__, names, set())
    yield from _facts((function.__code__, function.__defaults__, enclosed, used), seen)


def _names_in(code: CodeType) -> set[str]:
    inner = (_names_in(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)


def _named(namespace: dict[str, Any], names: list[str], entered: set[ModuleType]) -> list[Any]:
    """The values of those names, and of those attributes in the modules among them."""
    values = [namespace[name] for name in names if name in namespace]
    for module in [value for value in values if isinstance(value, ModuleType)]:
        if module not in entered and not _is_library(module.__name__):
            entered.add(module)
            values += _named(vars(module), names, entered)
    return values


def _is_library(module: str) -> bool:
    """numba compiles its own version of these, and keys its cache on its release."""
    return module.partition(".")[0] in ("numpy", "numba", "math")
