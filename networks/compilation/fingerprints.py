"""A hash of a function with all that it reads, which is the same in every process."""

import hashlib
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from networks.compilation.references import is_ours, python_function, references, with_inner

_our_fingerprints: dict[FunctionType, str] = {}

users_code: dict[str, CodeType] = {}
"""The user's function that last had each `text_digest`. Cached code knows no file or line."""


def digest(*parts: object) -> str:
    """A short hash of the parts' printed forms."""
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def fingerprint(function: Any, callers: tuple[Any, ...] = ()) -> str:
    """A hash of the function's code, and of every function and value that it reaches."""
    if function in callers:
        return "recursive"
    if function in _our_fingerprints:
        return _our_fingerprints[function]
    callers, text = (*callers, function), text_digest(function.__code__)
    found = digest(
        function.__qualname__,
        text,
        described(function.__defaults__, callers),
        getattr(function, "numba_options", None),
        [(path, described(value, callers)) for path, value in references(function)],
    )
    if not is_ours(function):
        users_code[text] = function.__code__
    elif _encloses_only_ours(function):
        _our_fingerprints[function] = found
    return found


def _encloses_only_ours(function: Any) -> bool:
    enclosed = (cell.cell_contents for cell in function.__closure__ or ())
    return all(isinstance(value, FunctionType) and value in _our_fingerprints for value in enclosed)


def text_digest(code: CodeType) -> str:
    """A hash of its instructions and line breaks, which no comment or move changes."""
    ranks = {line: rank for rank, line in enumerate(lines_of(code))}
    return digest(
        *(
            (
                (part.co_code, part.co_names, part.co_varnames, part.co_freevars),
                [_in_order(own) for own in part.co_consts if not isinstance(own, CodeType)],
                [(start, ranks.get(line or 0)) for start, _, line in part.co_lines()],
            )
            for part in with_inner(code)
        )
    )


def lines_of(code: CodeType) -> list[int]:
    """The numbers of the lines that hold its instructions, in order."""
    return sorted({line for part in with_inner(code) for _, _, line in part.co_lines() if line})


def _in_order(value: Any) -> Any:
    """A set of strings is printed in another order by each process."""
    return sorted(map(repr, value)) if isinstance(value, set | frozenset) else value


def described(value: Any, callers: tuple[Any, ...] = ()) -> object:
    """What stands for a value in a fingerprint."""
    if function := python_function(getattr(value, "_defn", value)):  # which an intrinsic has
        return fingerprint(function, callers), *map(str, declared_signatures(value))
    if isinstance(value, tuple):
        return getattr(value, "_fields", None), [described(item, callers) for item in value]
    if isinstance(value, np.ndarray | np.void):
        return str(value.dtype), value.shape, hashlib.sha256(value.tobytes()).hexdigest()
    if isinstance(value, type):
        return value.__qualname__, repr(getattr(value, "__members__", None))
    if hasattr(value, "argtypes") or hasattr(value, "native_name"):
        return id(value)  # machine code of another's making, which is called by its address
    if isinstance(value, ModuleType) or callable(value):
        return getattr(value, "__module__", None), getattr(value, "__name__", None)
    if repr(value) == object.__repr__(value):  # which gives only its address
        fields = {} if id(value) in callers else getattr(value, "__dict__", {})
        return type(value).__qualname__, described(tuple(fields.items()), (*callers, id(value)))
    if isinstance(value, list | dict):
        return described(tuple(value.items() if isinstance(value, dict) else value), callers)
    return repr(_in_order(value))


def declared_signatures(function: Any) -> list[Any]:
    """The types that a user gave to `@njit`, to which its arguments are converted."""
    return [] if getattr(function, "_can_compile", True) else function.nopython_signatures
