"""Rewritings of a linked program that change nothing but the memory and the time which it takes."""

import ast
from collections import defaultdict
from collections.abc import Iterable

from yure_tools.provision.names import bound_in

_BUSY_BUILTINS = ("abs", "any", "int", "len", "list", "max", "min", "range", "round", "sum", "zip")


def release_after_start(body: list[ast.stmt], start: str, kept: Iterable[str]) -> None:
    """Have the function `start` delete, at its endless loop, what only its first part uses.

    That is each function, and the `__init__` of each class, that nothing else refers to.
    """
    users: dict[str, set[str]] = defaultdict(set, {name: {""} for name in kept})
    definitions = {s.name: s for s in body if isinstance(s, ast.FunctionDef | ast.ClassDef)}
    for statement in body:
        for part in statement.body if isinstance(statement, ast.ClassDef) else [statement]:
            is_start_up = isinstance(part, ast.FunctionDef) and part.name in (
                "__init__",
                *definitions,
            )
            for node in ast.walk(part):
                if isinstance(node, ast.Name):
                    users[node.id].add(getattr(statement, "name", "") if is_start_up else "")
    (block,) = [
        node.body
        for node in ast.walk(definitions[start])
        if isinstance(node, ast.Try) and isinstance(node.body[-1], ast.While)
    ]
    for part in (definitions[start].body[-1], block[-1]):
        for node in ast.walk(part):
            if isinstance(node, ast.Name) and not any(node in ast.walk(s) for s in block[:-1]):
                users[node.id].add("")
    once = [start]
    while more := [n for n in definitions if n not in once and users[n] <= set(once)]:
        once += more
    functions = [name for name in once[1:] if isinstance(definitions[name], ast.FunctionDef)]
    gone: list[ast.expr] = [ast.Name(name, ast.Del()) for name in functions]
    for name in once[1:]:
        if any(getattr(part, "name", "") == "__init__" for part in definitions[name].body):
            gone.append(ast.Attribute(ast.Name(name, ast.Load()), "__init__", ast.Del()))
    block.insert(-1, ast.Delete(gone))
    definitions[start].body.insert(0, ast.Global(functions))


def bind_builtins(body: list[ast.stmt]) -> list[ast.stmt]:
    """Make the builtins that loops call into globals. To find any other, MicroPython first searches
    every global, and a linked program has many.
    """
    used = {node.id for each in body for node in ast.walk(each) if isinstance(node, ast.Name)}
    return [
        *ast.parse("\n".join(f"{name} = {name}" for name in _BUSY_BUILTINS if name in used)).body,
        *body,
    ]


class Loops(ast.NodeTransformer):
    """A list comprehension that is assigned or returned becomes a loop, and so no function."""

    def visit_FunctionDef(self, node: ast.FunctionDef) -> ast.AST:
        self._locals = bound_in(node)
        return self.generic_visit(node)

    def visit_Return(self, node: ast.Return | ast.Assign) -> list[ast.stmt] | ast.stmt:
        made = node.value
        if not isinstance(made, ast.ListComp) or len(made.generators) > 1:
            return node
        (source,) = made.generators
        names = {each.id for each in ast.walk(source.target) if isinstance(each, ast.Name)}
        if names & self._locals - {"_"}:
            return node
        node.value = ast.Name("made_", ast.Load())
        append = ast.Call(ast.Attribute(node.value, "append", ast.Load()), [made.elt], [])
        step: ast.stmt = ast.Expr(append)
        for condition in reversed(source.ifs):
            step = ast.If(condition, [step], [])
        empty = ast.Assign([ast.Name("made_", ast.Store())], ast.List([], ast.Load()))
        return [empty, ast.For(source.target, source.iter, [step], []), node]

    visit_Assign = visit_Return
