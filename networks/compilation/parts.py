"""Compile a function only as far as is needed to link it into another.

Numba would make machine code of every helper, and optimise it again at each level of inlining.
Only a kernel is ever called from Python, so doing without that shortens the first wait.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen

from networks.compilation.checks import CheckingCompiler


class _Unexecuted:
    """A code generator that has no machine code in which to put a function's environment."""

    def __init__(self, generator: Any) -> None:
        self._generator = generator

    def __getattr__(self, name: str) -> Any:
        return getattr(self._generator, name)

    def set_env(self, name: str, environment: Any) -> None:
        pass


class _Part(codegen.JITCodeLibrary):  # type: ignore[misc]
    def _optimize_functions(self, module: Any) -> None:
        """Only shed the bulk of unpacking arguments, which would be copied to each call."""
        module.data_layout = self._codegen._data_layout
        passes = binding.create_new_module_pass_manager()
        passes.add_sroa_pass()
        passes.add_instruction_combine_pass()
        passes.add_simplify_cfg_pass()
        passes.run(module, self._codegen._pass_builder())

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        return 0


class PartCompiler(CheckingCompiler):
    """Numba's usual pipeline, stopping short of machine code."""

    def compile_extra(self, function: Any) -> Any:
        generator = _Unexecuted(self.state.targetctx.codegen())
        self.state.library = _Part(generator, function.__qualname__)
        return super().compile_extra(function)
