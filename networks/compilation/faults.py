"""What goes wrong in a user's code while it runs, and where."""

import traceback

from networks.compilation.references import OURS


class FieldError(AttributeError):
    """A field that does not exist, or a value that it cannot hold."""


def cannot_hold(field: str, is_bool: bool) -> str:
    """The cause of a `FieldError`."""
    if is_bool:
        return f"the field {field} is a bool, and was given a number; declare it as a float"
    return (
        f"the field {field} is an int, and was given a fraction or too large a number; round the "
        "value, or declare the field as a float"
    )


def users_line(error: BaseException) -> str | None:
    """The innermost file and line of a user's code that an error came from, since it was caught."""
    if place := vars(error).get("users_line"):
        return str(place)
    calls = [
        (frame.f_code.co_filename, line)
        for frame, line in traceback.walk_tb(error.__traceback__)
        if frame.f_globals  # which the frames that numba adds lack
        if str(frame.f_globals.get("__name__")).partition(".")[0] not in (*OURS, "mesa")
    ]
    # Ours call the user's code, which may go on to call libraries.
    lines = [f"{file}, line {line}" for file, line in calls if file == calls[0][0]]
    return lines[-1] if lines else None


def cause_of(error: Exception) -> str | None:
    """Words for a failure that code with good names and types can meet; None for any other."""
    if isinstance(error, IndexError):
        return "an index is past the end of its array"
    if isinstance(error, FieldError | ArithmeticError):
        return str(error)
    if "users_line" in vars(error):
        return f"{type(error).__name__}: {error}".rstrip(": ")
    return None
