"""Why code cannot be compiled, in one line."""

import re
from pathlib import Path
from types import CodeType

import numba

_ROOT = Path(__file__).resolve().parents[2]
_NOT_THE_USERS = (_ROOT / "abm", _ROOT / "meanfield", Path(numba.__file__).resolve().parent)
_PADDING = ("Failed in nopython", "- Resolution failure")
_PLACE = re.compile(r'File "([^"]+)", line (\d+)|(?: at|Raised from) (\S+) \((\d+)\)')


class CompileError(Exception):
    """Code that numba cannot compile, with the place and the cause."""

    @classmethod
    def inside(cls, code: CodeType, cause: str) -> "CompileError":
        """For a fault somewhere in this function."""
        return cls(f"{code.co_filename}, line {code.co_firstlineno}: {code.co_name} {cause}")

    @classmethod
    def from_report(cls, report: str) -> "CompileError":
        """The innermost cause and user's line in a numba report, which may run to many pages."""
        report = re.sub(r"\x1b\[[\d;]*m", "", report)
        lines = map(str.strip, report.splitlines())
        cause = next((line for line in lines if line and not line.startswith(_PADDING)), "")
        if "NRT required" in report:
            cause = "lists and new arrays cannot be made here"
        elif cause.startswith("Cannot bind"):
            cause = "a method is called with the wrong arguments; step takes (self, world)"
        cause = re.sub(r" of type .*| found for signature:|\.* Raised from.*", "", cause)[:200]
        for found in _PLACE.finditer(report):
            file, line = filter(None, found.groups())
            if not any(Path(file).resolve().is_relative_to(home) for home in _NOT_THE_USERS):
                return cls(f"{file}, line {line}: {cause}")
        return cls(cause)
