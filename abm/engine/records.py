"""The compiler's view of classes: fields become records, and methods inlined functions."""

from collections import namedtuple
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from numba.core.typing.templates import AbstractTemplate, AttributeTemplate
from numba.extending import infer_getattr, lower_builtin

from abm.engine.individual import fields_of, methods_of
from networks.compilation.fingerprints import digest, fingerprint
from networks.compilation.freezing import inlined

Function = Callable[..., Any]

_exposed: set[Any] = set()


def record_type(classes: Sequence[type], width: int = 1) -> np.dtype[Any]:
    """One record layout that holds the fields of all these classes."""
    fields: dict[str, np.dtype[Any]] = {}
    for cls in classes:
        for name, storage in fields_of(cls, width).items():
            if fields.setdefault(name, storage) != storage:
                raise TypeError(f"{cls.__name__}.{name} has another type in another behaviour")
    (name, storage), *others = fields.items()
    # Code is cached by type, so the type must change whenever the methods do.
    return np.dtype([((_title(classes), name), storage), *others], align=True)


def tuple_type(cls: type, fields: Sequence[str], checked: bool) -> Any:
    """A named tuple that stands for `cls` in compiled code, whose indices may be checked."""
    return _named_tuple(_title([cls]) + ("_checked" if checked else ""), tuple(fields))


def expose(example: Any, classes: Sequence[type], checked: bool = False) -> None:
    """Give the numba type of `example` the methods of these classes, chosen by its `role`."""
    owner = numba.typeof(example)
    if owner in _exposed:
        return
    _exposed.add(owner)
    fields = dict(getattr(owner, "members", None) or zip(owner.fields, owner.types, strict=True))
    by_class = [methods_of(cls) for cls in classes]
    methods = {
        name: _by_role([(role, own[name]) for role, own in enumerate(by_class) if name in own])
        for name in set().union(*by_class)
    }

    def resolve(template: Any, _: Any, name: str) -> Any:
        if name in methods:
            return _bound(inlined(methods[name], checked), owner, template.context)
        return fields.get(name)

    infer_getattr(type("Members", (AttributeTemplate,), {"key": owner, "generic_resolve": resolve}))


@cache
def _named_tuple(title: str, fields: tuple[str, ...]) -> Any:
    return namedtuple(title, fields)


def _title(classes: Sequence[type]) -> str:
    code = [[(name, fingerprint(f)) for name, f in methods_of(cls).items()] for cls in classes]
    return f"{classes[0].__name__}_{digest(code, _OWN_CODE)}"


def _by_role(options: Sequence[tuple[int, Function]]) -> Function:
    """One function that calls the right class's version of a method."""
    (role, first), *others = options
    if all(method is first for _, method in others):
        return first
    rest = _by_role(others)

    def by_role(self: Any, *arguments: Any) -> Any:
        return first(self, *arguments) if self.role == role else rest(self, *arguments)

    return by_role


@cache
def _bound(method: Any, owner: Any, typing: Any) -> Any:
    """Numba's type for `owner.method`."""
    callee = typing.resolve_value_type(method)

    def call_type(_: Any, arguments: Any, keywords: Any) -> Any:
        # Literal arguments would each be compiled separately.
        general = (owner, *map(numba.types.unliteral, arguments))
        return callee.get_call_type(typing, general, keywords).as_method()

    def lower(target: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return target.get_function(callee, signature)(builder, arguments)

    template = type("Call", (AbstractTemplate,), {"key": (method, owner), "generic": call_type})
    lower_builtin((method, owner), numba.types.VarArg(numba.types.Any))(lower)
    return numba.types.BoundFunction(template, owner)


# These shape the machine code too, though no behaviour calls them.
_OWN_CODE = digest(*(f.__code__.co_code for f in (expose, _by_role, _bound.__wrapped__)))
