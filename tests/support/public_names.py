"""The public names of the installed packages, with their arguments. Run it to print a release's list."""

import ast
import inspect
import sys
from importlib import import_module
from pathlib import Path

PACKAGES = ("actimodels", "actistream")
_UNLISTED = {"compat", "migrations", "__main__"}


def arguments_of(value):
    """Such as `a b= / c *rest d= **more`, where `=` marks a default; None for what takes no arguments."""
    try:
        signature = inspect.signature(value)
    except (TypeError, ValueError):
        return None
    bare = [
        parameter.replace(
            annotation=parameter.empty, default=parameter.empty if parameter.default is parameter.empty else 0
        )
        for parameter in signature.parameters.values()
    ]
    text = str(inspect.Signature(bare, __validate_parameters__=False))
    return text[1:-1].replace("=0", "=").replace(",", "")


def _defined(body):
    for node in body:
        if isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef | ast.ClassDef):
            yield node.name, node
        elif isinstance(node, ast.Assign | ast.AnnAssign):
            for target in node.targets if isinstance(node, ast.Assign) else [node.target]:
                names = target.elts if isinstance(target, ast.Tuple) else [target]
                yield from ((name.id, node) for name in names if isinstance(name, ast.Name))


def _lines(prefix, owner, body):
    for name, node in _defined(body):
        if name.startswith("_") or not hasattr(owner, name):
            continue
        value = getattr(owner, name)
        is_code = inspect.isfunction(value) or inspect.ismethod(value) or isinstance(node, ast.ClassDef)
        arguments = arguments_of(value) if is_code else None
        yield f"{prefix}{name}" + ("" if arguments is None else f"({arguments})")
        if isinstance(node, ast.ClassDef):
            yield from _lines(f"{prefix}{name}.", value, node.body)


def public_names():
    for package in PACKAGES:
        root = Path(import_module(package).__file__).parent
        for path in sorted(root.rglob("*.py")):
            parts = path.relative_to(root.parent).with_suffix("").parts
            if _UNLISTED.isdisjoint(parts):
                module = ".".join(part for part in parts if part != "__init__")
                yield f"{module}:"
                yield from _lines(f"{module}:", import_module(module), ast.parse(path.read_text()).body)


if __name__ == "__main__":
    sys.stdout.writelines(f"{line}\n" for line in dict.fromkeys(public_names()))
