"""The arithmetic of a derived property. Python's parser reads it, and nothing of it is ever run as code."""

from __future__ import annotations

import ast
import math
import operator
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field

_OPERATORS: dict[type, Callable[[float, float], float]] = {
    ast.Add: operator.add,
    ast.Sub: operator.sub,
    ast.Mult: operator.mul,
    ast.Div: operator.truediv,
    ast.Pow: math.pow,
}
# Far beyond any formula of a plant, and short enough that no nesting can exhaust the stack.
_LONGEST = 300
_ADVICE = "use properties, numbers, + - * / ** and brackets, and put a name with spaces or signs in quotes"


@dataclass(frozen=True)
class Formula:
    text: str
    parts: tuple[str, ...]
    """The properties that it uses."""
    _tree: ast.expr = field(compare=False, repr=False)

    @classmethod
    def parse(cls, text: object) -> Formula:
        """Raises ValueError."""
        if isinstance(text, Formula):
            return text
        if not isinstance(text, str) or len(text) > _LONGEST:
            raise ValueError(f"a formula is text of at most {_LONGEST} characters; {_ADVICE}")
        try:
            tree = ast.parse(" ".join(text.splitlines()).strip(), mode="eval").body
        except (SyntaxError, ValueError, MemoryError, RecursionError):
            raise ValueError(f"{text!r} is not a formula; {_ADVICE}") from None
        if not (parts := tuple(dict.fromkeys(_parts(tree)))):
            raise ValueError(f"{text!r} uses no property, so it would measure nothing; {_ADVICE}")
        return cls(text, parts, tree)

    def evaluate(self, values: Mapping[str, float]) -> tuple[float, tuple[bool, ...]]:
        """The value, NaN where it has none, and which divisors are positive.

        Where those differ between two sets of values, a division by zero lies between them.
        """
        signs: list[bool] = []
        try:
            value = _evaluate(self._tree, values, signs)
        except (ArithmeticError, ValueError):
            value = math.nan
        return value if math.isfinite(value) else math.nan, tuple(signs)


def _parts(node: ast.expr) -> list[str]:
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            return [name]
        case ast.Constant(value=number) if type(number) in (int, float):
            return []
        case ast.UnaryOp(op=ast.USub() | ast.UAdd()):
            return _parts(node.operand)
        case ast.BinOp() if type(node.op) in _OPERATORS:
            return _parts(node.left) + _parts(node.right)
    raise ValueError(f"{ast.unparse(node)!r} is not arithmetic; {_ADVICE}")


def _evaluate(node: ast.expr, values: Mapping[str, float], signs: list[bool]) -> float:
    match node:
        case ast.Name(id=name) | ast.Constant(value=str(name)):
            return values[name]
        case ast.Constant(value=int(number) | float(number)):
            return float(number)
        case ast.UnaryOp():
            return _evaluate(node.operand, values, signs) * (-1 if isinstance(node.op, ast.USub) else 1)
        case ast.BinOp():
            left, right = _evaluate(node.left, values, signs), _evaluate(node.right, values, signs)
            if isinstance(node.op, ast.Div):
                signs.append(right > 0)
            elif isinstance(node.op, ast.Pow) and right < 0:
                signs.append(left > 0)
            return _OPERATORS[type(node.op)](left, right)
    raise AssertionError("parsing lets nothing else through")
