"""Lines of Python's arithmetic, written out as LLVM's instructions."""

import ast
import struct
from collections.abc import Iterable

_ARITHMETIC = {ast.Add: "fadd", ast.Sub: "fsub", ast.Mult: "fmul", ast.Div: "fdiv"}
_COMPARISONS = {ast.Eq: "oeq", ast.Lt: "olt", ast.Gt: "ogt"}  # none holds of NaN


class Body:
    """The instructions of one function. It has no branches: a choice works out both sides."""

    # With vectors in place of these three, `assign` works on several numbers at once.
    real, truth, suffix = "double", "i1", "f64"

    def __init__(self, declarations: set[str]) -> None:
        self.lines: list[str] = []
        self.names: dict[str, str] = {}  # the register or number that each Python name stands for
        self._declarations = declarations

    def emit(self, instruction: str) -> str:
        """Returns the register that holds its result."""
        register = f"%r{len(self.lines)}"
        self.lines.append(f"{register} = {instruction}")
        return register

    def place(self, array: str, index: str | int) -> str:
        """Every item and field takes whole words."""
        return self.emit(f"getelementptr inbounds i64, ptr {array}, i64 {index}")

    def load(self, array: str, index: str | int, kind: str = "double") -> str:
        return self.emit(f"load {kind}, ptr {self.place(array, index)}")

    def store(self, array: str, index: str | int, value: str) -> None:
        place = self.place(array, index)
        self.lines.append(f"store double {value}, ptr {place}")

    def number(self, value: float) -> str:
        return "0x" + struct.pack(">d", value).hex()

    def assign(self, lines: Iterable[str]) -> None:
        for line in lines:
            name, _, expression = line.partition(" = ")
            self.names[name] = self._value(ast.parse(expression, mode="eval").body)

    def _value(self, node: ast.expr) -> str:
        real, truth, value = self.real, self.truth, self._value
        match node:
            case ast.Name(name):
                return self.names[name]
            case ast.Constant(float(number)):
                return self.number(number)
            case ast.UnaryOp(ast.USub(), operand):
                return self.emit(f"fneg {real} {value(operand)}")
            case ast.BinOp(base, ast.Pow(), exponent):
                return self._call("pow", base, exponent)
            case ast.BinOp(left, operator, right):
                operation = _ARITHMETIC[type(operator)]
                return self.emit(f"{operation} {real} {value(left)}, {value(right)}")
            case ast.Compare(left, [comparison], [right]):
                relation = _COMPARISONS[type(comparison)]
                return self.emit(f"fcmp {relation} {real} {value(left)}, {value(right)}")
            case ast.BoolOp(ast.And(), [left, right]):
                return self.emit(f"and {truth} {value(left)}, {value(right)}")
            case ast.IfExp(test, chosen, otherwise):
                sides = f"{real} {value(chosen)}, {real} {value(otherwise)}"
                return self.emit(f"select {truth} {value(test)}, {sides}")
            case ast.Call(ast.Attribute(ast.Name("math"), name), arguments):
                return self._call(name, *arguments)
        raise NotImplementedError(f"no instruction is known for {ast.unparse(node)}")

    def _call(self, name: str, *arguments: ast.expr) -> str:
        """Of LLVM's function of this name, which becomes an instruction or a call to C."""
        function = f"{self.real} @llvm.{name}.{self.suffix}"
        self._declarations.add(f"declare {function}({', '.join(self.real for _ in arguments)})")
        given = ", ".join(f"{self.real} {self._value(argument)}" for argument in arguments)
        return self.emit(f"call {function}({given})")
