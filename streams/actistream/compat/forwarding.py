"""Makes modules and names that have moved importable from where a release had them."""

import sys
from collections.abc import Mapping, Sequence
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from types import ModuleType
from typing import Any


class Forwarding:
    """An import hook. `modules` maps an old module to the new one, which it then is.

    `names` maps an old module to the names that it has lost, each with its `module` or `module:name` now.
    A module that is gone altogether is made from those names alone. A new place is imported on first use.

    `amendments` maps a module to one imported right after it, to give its classes what they have lost.
    """

    def __init__(
        self,
        modules: Mapping[str, str],
        names: Mapping[str, Mapping[str, str]],
        amendments: Mapping[str, str],
    ) -> None:
        self._modules = modules
        self._names = names
        self._amendments = amendments

    def install(self) -> None:
        sys.meta_path.insert(0, self)

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if name in self._modules:
            return ModuleSpec(name, _Alias(self._modules[name]))  # type: ignore[arg-type]
        if name not in self._names and name not in self._amendments:
            return None
        spec = PathFinder.find_spec(name, path) or ModuleSpec(name, None)
        loader = _WithLostNames(spec.loader, self._names.get(name, {}), self._amendments.get(name))
        spec.loader = loader  # type: ignore[assignment]
        return spec


class _Alias:
    def __init__(self, new_module: str) -> None:
        self._new_module = new_module

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        # An import gives whatever `sys.modules` holds once the module has run.
        sys.modules[module.__name__] = import_module(self._new_module)


class _WithLostNames:
    def __init__(self, loader: Any, places: Mapping[str, str], amendment: str | None) -> None:
        self._loader = loader
        self._places = places
        self._amendment = amendment

    def __getattr__(self, name: str) -> Any:
        return getattr(self._loader, name)

    def create_module(self, spec: ModuleSpec) -> None:
        return None

    def exec_module(self, module: ModuleType) -> None:
        def find(name: str) -> Any:
            if name == "__all__":
                return [name for name in (*vars(module), *self._places) if not name.startswith("_")]
            if name not in self._places:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            new_module, _, new_name = self._places[name].partition(":")
            return getattr(import_module(new_module), new_name or name)

        vars(module)["__getattr__"] = find
        if self._loader is not None:
            self._loader.exec_module(module)
        if self._amendment is not None:
            import_module(self._amendment)
