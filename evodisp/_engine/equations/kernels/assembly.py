"""The kernels as LLVM assembly.

LLVM's time grows faster than a function's length. So a long expression is cut into pieces, each a
function of its own, and the time to compile it is linear in its size.
"""

from collections.abc import Sequence

from evodisp._engine.equations.description import Block
from evodisp._engine.equations.kernels.derivatives import Code, Sized, cut, differentiate
from evodisp._engine.equations.kernels.instructions import Body
from evodisp._engine.native.declarations import layout

_PIECE_NODES = 100
_PIECES_PER_MODULE = 24  # Ctrl-C is heard only between modules
_INLINED_SHAPES = 16  # any more stay functions of their own, to keep the kernels short

_SPANS = ("environment", "traits", "out")
# As compiled routines pass a struct and three vectors.
_KERNEL = ", ".join(["{ptr} %block.", *(f"{{ptr, i64}} %{name}." for name in _SPANS)])
_SCRATCH = ("values", "weights")
_SITES = "ptr %block, ptr %environment, ptr %traits, ptr %out"
# A piece gets its site's own part of the block's arrays and of `out`, and the values and weights
# of all pieces. A piece's weight is the derivative of the whole with respect to it.
_PIECE = (
    "ptr %site.constants, ptr %site.inputs, ptr %environment, ptr %traits, ptr %site.out, "
    "ptr %values, ptr %weights"
)


def modules(shapes: Sequence[Sized]) -> list[str]:
    writer = _Writer()
    for number, shape in enumerate(shapes):
        writer.add_shape(number, shape)
    writer.add_kernel("values", range(len(shapes)))
    writer.add_kernel("slopes", [number for number, shape in enumerate(shapes) if shape.width])
    starts = range(0, len(writer.pieces), _PIECES_PER_MODULE)
    groups = [writer.functions, *(writer.pieces[k : k + _PIECES_PER_MODULE] for k in starts)]
    return ["\n".join([*group, *sorted(writer.declarations)]) for group in groups]


class _Writer:
    def __init__(self) -> None:
        self.functions: list[str] = []
        self.pieces: list[str] = []  # of long expressions: these are compiled apart
        self.declarations: set[str] = set()

    def add_kernel(self, job: str, numbers: Sequence[int]) -> None:
        """Add a kernel, which calls the function for its block's form."""
        body = Body(self.declarations)
        body.lines += ["%block = extractvalue {ptr} %block., 0"]
        body.lines += [f"%{name} = extractvalue {{ptr, i64}} %{name}., 0" for name in _SPANS]
        form = _field(body, "form", "i64")
        cases = " ".join(f"i64 {number}, label %form{number}" for number in numbers)
        body.lines.append(f"switch i64 {form}, label %none [{cases}]")
        for number in numbers:
            body.lines += [f"form{number}:", f"call void @{job}{number}({_SITES})", "ret void"]
        body.lines.append("none:")
        self.functions.append(_function(f"void @kernels.compute_{job}({_KERNEL})", body))

    def add_shape(self, number: int, shape: Sized) -> None:
        pieces = [differentiate(piece) for piece in cut(shape.form, _PIECE_NODES)]
        is_long = len(pieces) > 1
        forward, backward = [], []
        stored: set[str] = set()
        for k, code in reversed(list(enumerate(pieces))):
            is_whole = k == len(pieces) - 1
            body = self._forward(shape, code)
            body.store(*(("%site.out", 0) if is_whole else ("%values", k)), body.names[code.value])
            forward.append(self._define_piece(f"value{number}.{k}", body, is_long))
            body = self._forward(shape, code)
            body.names["weight"] = body.number(1.0) if is_whole else body.load("%weights", k)
            _hand_down(body, code, stored)
            backward.append(self._define_piece(f"slope{number}.{k}", body, is_long))
        whole, *parts = forward
        loop = "noinline" if is_long or number >= _INLINED_SHAPES else ""
        self._add_loop(f"values{number}", shape, 1, [*reversed(parts), whole], loop)
        self._add_loop(f"slopes{number}", shape, shape.width, [*reversed(parts), *backward], loop)

    def _forward(self, shape: Sized, code: Code) -> Body:
        """The instructions that work out a piece's value."""
        body = Body(self.declarations)
        for leaf in code.leaves:
            kind, k = leaf[0], int(leaf[1:])
            if kind == "x":
                origin = "%environment" if k < shape.from_environment else "%traits"
                body.names[leaf] = body.load(origin, body.load("%site.inputs", k, "i64"))
            else:
                body.names[leaf] = body.load("%site.constants" if kind == "c" else "%values", k)
        body.assign(code.forward)
        return body

    def _add_loop(
        self, name: str, shape: Sized, outputs: int, calls: list[str], inlining: str
    ) -> None:
        """A function that makes the calls at each site, where they fill `outputs` places."""
        body = Body(self.declarations)
        body.lines += [f"%{array} = alloca [{len(calls)} x double]" for array in _SCRATCH]
        skipped, count = _field(body, "skipped", "i64"), _field(body, "count", "i64")
        rows = {
            "constants": (_field(body, "constants", "ptr"), shape.constants),
            "inputs": (_field(body, "inputs", "ptr"), shape.width),
            "out": ("%out", outputs),
        }
        body.lines += [
            "br label %test",
            "test:",
            f"%site = phi i64 [{skipped}, %start], [%next, %visit]",
            f"%more = icmp slt i64 %site, {count}",
            "br i1 %more, label %visit, label %done",
            "visit:",
        ]
        for row, (array, length) in rows.items():
            first = body.emit(f"mul nsw i64 %site, {length}")
            body.lines.append(f"%site.{row} = getelementptr i64, ptr {array}, i64 {first}")
        body.lines += [*calls, "%next = add nsw i64 %site, 1", "br label %test", "done:"]
        self.functions.append(_function(f"internal void @{name}({_SITES}) {inlining}", body))

    def _define_piece(self, name: str, body: Body, apart: bool) -> str:
        """Define a piece's function, and return the instruction that calls it."""
        heading = f"void @kernels.{name}({_PIECE})"
        if apart:
            self.pieces.append(_function(heading, body))
            self.functions.append(f"declare {heading}")
        else:
            self.functions.append(_function(f"internal {heading} alwaysinline", body))
        return f"call {heading}"


def _function(heading: str, body: Body) -> str:
    return "\n".join([f"define {heading} nounwind {{", "start:", *body.lines, "ret void", "}"])


def _hand_down(body: Body, code: Code, stored: set[str]) -> None:
    """Give a piece's parts their weights, and add to the slopes. `stored` are those begun."""
    body.assign(code.backward)
    for leaf, name in code.slopes.items():
        kind, k, slope = leaf[0], int(leaf[1:]), body.names[name]
        if kind == "p":
            body.store("%weights", k, slope)
        elif kind == "x":
            if leaf in stored:
                slope = body.emit(f"fadd double {body.load('%site.out', k)}, {slope}")
            body.store("%site.out", k, slope)
            stored.add(leaf)


def _field(body: Body, name: str, kind: str) -> str:
    """A number of the block, or the address of one of its arrays."""
    return body.load("%block", layout(Block)[name][0], kind)
