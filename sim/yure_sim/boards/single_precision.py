"""The node's source run by CPython with every float rounded to 32 bits, as on an RP2 or an ESP32.

No MicroPython with such floats is packaged for a PC. So this imports a private copy of the source
in which each literal, each operation and each call's result is rounded.
"""

import ast
import builtins
import importlib.util
import operator
from array import array
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType, SimpleNamespace
from typing import Any

import numpy as np
from scipy import signal

_OPERATORS = {
    ast.Add: "add",
    ast.Sub: "sub",
    ast.Mult: "mul",
    ast.Div: "truediv",
    ast.Pow: "pow",
}
_FLOATS = (float, np.floating)
_cell: array = array("f", [0])


def _rounded(value: Any) -> Any:
    if isinstance(value, _FLOATS):
        _cell[0] = value
        return _cell[0]
    if type(value) is complex:
        return complex(_rounded(value.real), _rounded(value.imag))
    return value


def _apply(operation: Callable, left: Any, right: Any) -> Any:
    if type(left) is float and type(right) is float and operation is not operator.pow:
        _cell[0] = operation(left, right)  # most of the work; only a power may come out complex
        return _cell[0]
    kinds = {type(left), type(right)}
    if kinds == {int, float} or (kinds == {int} and operation is operator.truediv):
        left, right = _rounded(float(left)), _rounded(float(right))
    return _rounded(operation(left, right))


def _sum(values: Iterable) -> Any:
    total = 0
    for value in values:
        total = _apply(operator.add, total, _rounded(value))
    return total


def _call(name: str, *arguments: ast.expr) -> ast.Call:
    return ast.Call(ast.Name(name, ast.Load()), list(arguments), [])


class _Rounding(ast.NodeTransformer):
    def visit_Constant(self, node: ast.Constant) -> ast.AST:
        return ast.Constant(_rounded(node.value))

    def visit_Call(self, node: ast.Call) -> ast.AST:
        self.generic_visit(node)
        return _call("rounded_", node)

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        name = _OPERATORS.get(type(node.op))
        return (
            _call("apply_", ast.Name(f"{name}_", ast.Load()), node.left, node.right)
            if name
            else node
        )

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST:
        before = ast.parse(ast.unparse(node.target), mode="eval").body
        after = self.visit(ast.BinOp(before, node.op, node.value))
        if isinstance(node.op, ast.Add):  # which a list does in place, and with any iterable
            after.args[0] = ast.Name("iadd_", ast.Load())
        return ast.Assign([node.target], after)


def _ulab() -> SimpleNamespace:
    """What the back end uses of ulab, by numpy in 32 bits. Both filter in one direct form."""
    shared = {
        name: getattr(np, name)
        for name in ["concatenate", "dot", "max", "mean", "min", "ndarray", "sum"]
    }
    made = {
        "array": lambda values: np.array(values, np.float32),
        "zeros": lambda shape: np.zeros(shape, np.float32),
    }
    numpy = SimpleNamespace(**shared, **made)
    return SimpleNamespace(numpy=numpy, scipy=SimpleNamespace(signal=signal))


class SinglePrecision:
    """`load` gives a module. There is no numpy; with `ulab`, there is a stand-in for that."""

    def __init__(self, ulab: bool = False) -> None:
        self._modules: dict[str, Any] = {"ulab": _ulab()} if ulab else {}
        self._builtins = vars(builtins) | {
            "__import__": self._import,
            "sum": _sum,
            "rounded_": _rounded,
            "apply_": _apply,
            **{f"{name}_": getattr(operator, name) for name in (*_OPERATORS.values(), "iadd")},
        }

    def load(self, name: str) -> Any:
        if name not in self._modules:
            spec = importlib.util.find_spec(name)
            if spec is None or spec.origin is None:
                raise ImportError(name)
            tree = _Rounding().visit(ast.parse(Path(spec.origin).read_text(encoding="utf-8")))
            module = ModuleType(name)
            vars(module)["__builtins__"] = self._builtins
            exec(compile(ast.fix_missing_locations(tree), spec.origin, "exec"), vars(module))
            self._modules[name] = module
        return self._modules[name]

    def run(self, script: str, names: dict[str, Any]) -> None:
        """Run a script whose imports are these. Its own arithmetic is not rounded."""
        exec(script, {**names, "__builtins__": self._builtins})

    def _import(self, name: str, _: Any, __: Any, inner: Iterable[str] | None, level: int) -> Any:
        if name in ("numpy", "scipy"):
            raise ImportError(name)
        if not name.startswith(("yure_", "ulab")):
            return __import__(name, fromlist=list(inner or ()))
        module = self.load(name)
        for each in inner or ():
            if each != "*" and not hasattr(module, each):
                setattr(module, each, self.load(f"{name}.{each}"))
        return module
