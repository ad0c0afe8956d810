"""Steps of arithmetic, written out as LLVM's instructions."""

import struct
from collections.abc import Iterable

from evodisp._engine.equations.kernels.symbols import Step

_INSTRUCTIONS = {
    "add": "fadd double {}, {}",
    "subtract": "fsub double {}, {}",
    "multiply": "fmul double {}, {}",
    "divide": "fdiv double {}, {}",
    "negative": "fneg double {}",
    "equal": "fcmp oeq double {}, {}",
    "not_equal": "fcmp une double {}, {}",
    "less": "fcmp olt double {}, {}",
    "less_equal": "fcmp ole double {}, {}",
    "greater": "fcmp ogt double {}, {}",
    "greater_equal": "fcmp oge double {}, {}",
    "bitwise_and": "and i1 {}, {}",
    "bitwise_or": "or i1 {}, {}",
    "where": "select i1 {}, double {}, double {}",
}
_PURE = "nounwind willreturn speculatable memory(none)"


class Body:
    """The instructions of one function. It has no branches: a choice works out both sides."""

    def __init__(self, declarations: set[str]) -> None:
        self.lines: list[str] = []
        self.names: dict[str, str] = {}  # the register or number that each name stands for
        self._declarations = declarations

    def emit(self, instruction: str) -> str:
        """Add an instruction, and return the register that holds its result."""
        register = f"%r{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def place(self, array: str, index: str | int) -> str:
        """The address of an array's item or a record's field, each of which takes whole words."""
        return self.emit(f"getelementptr inbounds i64, ptr {array}, i64 {index}")

    def load(self, array: str, index: str | int, kind: str = "double") -> str:
        return self.emit(f"load {kind}, ptr {self.place(array, index)}")

    def store(self, array: str, index: str | int, value: str) -> None:
        place = self.place(array, index)
        self.lines.append(f"store double {value}, ptr {place}")

    def number(self, value: float) -> str:
        return "0x" + struct.pack(">d", value).hex()

    def assign(self, steps: Iterable[Step]) -> None:
        for step in steps:
            given = [self.names[x] if isinstance(x, str) else self.number(x) for x in step.operands]
            instruction = _INSTRUCTIONS.get(step.function) or self._call(step)
            self.names[step.result] = self.emit(instruction.format(*given))

    def _call(self, step: Step) -> str:
        """A call to C. It is declared free of side effects, so LLVM may move it or replace it."""
        function, doubles = f"double @{step.in_c}", ["double"] * len(step.operands)
        self._declarations.add(f"declare {function}({', '.join(doubles)}) {_PURE}")
        return f"call {function}({', '.join(f'{kind} {{}}' for kind in doubles)})"
