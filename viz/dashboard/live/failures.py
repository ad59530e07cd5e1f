"""Putting a failure into words for a page."""

import logging

from ecoduet_core.compilation.errors import CompileError
from ecoduet_core.errors import InputError, RunError
from ecoduet_core.memory import is_out_of_memory, out_of_memory

_log = logging.getLogger("ecoduet")


def failure_in_words(error: Exception) -> str:
    """The message for a page, which must outlive whatever went wrong."""
    if isinstance(error, InputError | RunError):
        return str(error)
    if is_out_of_memory(error):
        return out_of_memory()
    _log.error("The dashboard met a fault.", exc_info=error)
    return f"That failed with {type(error).__name__}. The terminal has the details."


def could_not_compile(error: BaseException | None) -> bool:
    """Whether that is what lies behind it."""
    while error is not None and not isinstance(error, CompileError):
        error = error.__context__
    return error is not None
