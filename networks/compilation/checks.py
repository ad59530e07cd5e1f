"""Make a user's compiled code stop where Python would differ, and say at which line.

Only the paths that end in an error note the line, so that costs nothing until then.
"""

import ctypes
import operator
import threading
from collections.abc import Callable
from typing import Any

from llvmlite import binding
from llvmlite import ir as llvm
from numba.core import cgutils, compiler, compiler_machinery, ir, lowering, typed_passes, types

from networks.compilation.faults import FieldError, cannot_hold
from networks.compilation.fingerprints import lines_of, text_digest, users_code

_NOTE_LINE = "ecoduet_note_line"
_failing = threading.local()


def noting_lines(entry_point: Callable[..., Any]) -> Callable[..., Any]:
    """Machine code whose errors know their `users_line`."""

    def call(*arguments: Any) -> Any:
        _failing.places = []
        try:
            return entry_point(*arguments)
        except Exception as error:
            for text, rank in _failing.places[:1]:
                code = users_code[text]
                vars(error)["users_line"] = f"{code.co_filename}, line {lines_of(code)[rank]}"
            raise

    return call


def _note_line(text: bytes, rank: int) -> None:
    _failing.places.append((text.decode(), rank))


_callback = ctypes.CFUNCTYPE(None, ctypes.c_char_p, ctypes.c_int32)(_note_line)
binding.add_symbol(_NOTE_LINE, ctypes.cast(_callback, ctypes.c_void_p).value)


class _CheckedLower(lowering.Lower):  # type: ignore[misc]
    def init(self) -> None:
        super().init()
        code = self.func_ir.func_id.code
        self._text, self._lines = text_digest(code), lines_of(code)

    def lower_inst(self, inst: Any) -> None:
        first, known = self.builder.block, len(self.function.blocks)
        if isinstance(inst, ir.SetAttr):
            self._check_field(inst)
        super().lower_inst(inst)
        if isinstance(inst, ir.Return) or self.generator_info or inst.loc.line not in self._lines:
            return
        for block in first, *self.function.blocks[known:]:
            if isinstance(block.terminator, llvm.Ret):  # any other return is of an error
                self._note_line_in(block, self._lines.index(inst.loc.line))

    def lower_binop(self, resty: Any, expr: Any, op: Any) -> Any:
        """Numba gives 0 for each of these."""
        if all(isinstance(self.typeof(own.name), types.Integer) for own in (expr.lhs, expr.rhs)):
            right = self.loadvar(expr.rhs.name)
            if op in (operator.floordiv, operator.mod):
                is_zero = self.builder.icmp_signed("==", right, right.type(0))
                self._raise_if(is_zero, ZeroDivisionError, "an int was divided by zero")
            elif op is operator.pow:
                is_negative = self.builder.icmp_signed("<", right, right.type(0))
                cause = "an int was raised to a negative power; write it as a float, such as 2.0"
                self._raise_if(is_negative, ArithmeticError, cause)
        return super().lower_binop(resty, expr, op)

    def _check_field(self, inst: Any) -> None:
        given, held = self.typeof(inst.value.name), self.fndesc.calltypes[inst].args[1]
        given = types.unliteral(given)
        if given == held or not isinstance(held, types.Integer | types.Boolean):
            return
        builder, cast = self.builder, self.context.cast
        value = cast(builder, self.loadvar(inst.value.name), given, types.float64)
        if held == types.boolean:
            least, most = 0.0, 1.0
        else:  # as floats, in which the largest int64 would round up
            least, most = float(held.minval), min(float(held.maxval), 9.2e18)
        floor = builder.module.declare_intrinsic("llvm.floor", [value.type])
        unfit = builder.fcmp_unordered("!=", value, builder.call(floor, [value]))
        unfit = builder.or_(unfit, builder.fcmp_ordered("<", value, value.type(least)))
        unfit = builder.or_(unfit, builder.fcmp_ordered(">", value, value.type(most)))
        self._raise_if(unfit, FieldError, cannot_hold(inst.attr, held == types.boolean))

    def _raise_if(self, condition: Any, error: type[Exception], cause: str) -> None:
        with cgutils.if_unlikely(self.builder, condition):
            self.return_exception(error, (cause,))

    def _note_line_in(self, block: Any, rank: int) -> None:
        builder, whole = llvm.IRBuilder(block), llvm.IntType(32)
        builder.position_before(block.terminator)
        signature = llvm.FunctionType(llvm.VoidType(), [cgutils.voidptr_t, whole])
        note = cgutils.get_or_insert_function(self.module, signature, _NOTE_LINE)
        note.attributes.add("cold")
        builder.call(note, [self.context.insert_const_string(self.module, self._text), whole(rank)])


@compiler_machinery.register_pass(mutates_CFG=True, analysis_only=False)
class _CheckedLowering(typed_passes.BaseNativeLowering):  # type: ignore[misc]
    _name = "ecoduet_checked_lowering"
    lowering_class = _CheckedLower


class CheckingCompiler(compiler.Compiler):  # type: ignore[misc]
    """Numba's usual pipeline, with these checks if the function is a user's."""

    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        if self.state.func_id.func.is_users:
            pipeline.passes[:] = [
                (_CheckedLowering if step is typed_passes.NativeLowering else step, about)
                for step, about in pipeline.passes
            ]
            pipeline.finalize()
        return [pipeline]
