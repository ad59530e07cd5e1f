"""Running a user's file, and finding their line in what goes wrong."""

import hashlib
import linecache
import re
import sys
import threading
import traceback
from importlib.util import decode_source
from types import ModuleType

from ecoduet_core.errors import InputError

REFERENCE = re.compile(r"(?P<file>.+\.py)(?::(?P<name>\w+))?", re.IGNORECASE)

_PREFIX = "ecoduet_model_"
_running = threading.RLock()


def module_of(file: str, content: bytes) -> ModuleType:
    """The file is run once for each content that it has had, and never read from the disk."""
    name = _PREFIX + hashlib.sha256(file.encode() + content).hexdigest()[:16]
    with _running:
        if name not in sys.modules:
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = file
            try:
                code = compile(content, file, "exec", dont_inherit=True)
                lines = decode_source(content).splitlines(keepends=True)
                linecache.cache[file] = len(content), None, lines, file
                exec(code, vars(module))
            except BaseException as error:
                del sys.modules[name]
                if isinstance(error, SyntaxError) and error.filename == file:
                    raise InputError(f"{file}, line {error.lineno}: {error.msg}.") from None
                if isinstance(error, Exception):
                    raise InputError(users_fault(error) or f"{file}: {error}.") from error
                raise
        return sys.modules[name]


def users_fault(error: BaseException) -> str | None:
    """The last line of a model's file that an error passed through, and the error."""
    lines = [
        f"{frame.f_code.co_filename}, line {line}"
        for frame, line in traceback.walk_tb(error.__traceback__)
        if str(frame.f_globals.get("__name__")).startswith(_PREFIX)
    ]
    cause = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return f"{lines[-1]}: {cause.rstrip('.')}." if lines else None
