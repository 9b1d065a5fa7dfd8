"""The small changes that can be made to a source file."""

import ast
import copy
from dataclasses import dataclass
from pathlib import Path

_OPERATORS = {
    ast.Add: ast.Sub,
    ast.Sub: ast.Add,
    ast.Mult: ast.Div,
    ast.Div: ast.Mult,
    ast.FloorDiv: ast.Mult,
    ast.Pow: ast.Mult,
    ast.And: ast.Or,
    ast.Or: ast.And,
    ast.BitAnd: ast.BitOr,
}
# On rounded numbers < and <= hardly ever differ, so a comparison is turned round instead.
_COMPARISONS = {
    ast.Lt: ast.GtE,
    ast.LtE: ast.Gt,
    ast.Gt: ast.LtE,
    ast.GtE: ast.Lt,
    ast.Eq: ast.NotEq,
    ast.NotEq: ast.Eq,
    ast.Is: ast.IsNot,
    ast.IsNot: ast.Is,
    ast.In: ast.NotIn,
    ast.NotIn: ast.In,
}
_CALLS = {"min": "max", "max": "min", "any": "all", "all": "any"}


def _changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _constant(value):
    """Counts and indices move by one, and thresholds by a factor that matters."""
    if isinstance(value, bool):
        return not value
    return value + 1 if isinstance(value, int) and value <= 2 else value * 1000 or 1.0


def _replacement(node):
    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op) in _OPERATORS:
            return _changed(node, op=_OPERATORS[type(node.op)]())
        case ast.Compare(ops=[first, *others]):
            return _changed(node, ops=[_COMPARISONS[type(first)](), *others])
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
            return node.operand
        case ast.Constant(value=int() | float()):
            return ast.Constant(_constant(node.value))
        case ast.Call(func=ast.Attribute(attr="conj", value=operand)):
            return operand
        case ast.Call(func=ast.Name(id="abs"), args=[operand]):
            return operand
        case ast.Call(func=ast.Name(id=name)) if name in _CALLS:
            return _changed(node, func=ast.Name(_CALLS[name], ast.Load()))
        case ast.Call(func=ast.Attribute(attr=name)) if name in _CALLS:
            return _changed(node, func=_changed(node.func, attr=_CALLS[name]))
    return None


def _sites(node, statement=None):
    """Yield the nodes that compute something, each with the statement that it is part of."""
    statement = node if isinstance(node, ast.stmt) else statement
    yield node, statement
    for name, value in ast.iter_fields(node):
        if name not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST):
                    yield from _sites(child, statement)


@dataclass(frozen=True)
class Mutant:
    path: Path
    index: int
    line: int
    statement_line: int
    change: str

    @property
    def name(self):
        return f"{self.path}:{self.index}"

    def __str__(self):
        return f"{self.name}  line {self.line}: {self.change}"

    def code(self):
        """Compile the file with this change."""
        tree = ast.parse(self.path.read_text("utf-8"))
        target = list(_sites(tree))[self.index][0]

        class Replace(ast.NodeTransformer):
            def visit(self, node):
                return _replacement(node) if node is target else self.generic_visit(node)

        changed = ast.fix_missing_locations(Replace().visit(tree))
        return compile(changed, str(self.path.resolve()), "exec")


def mutants_of(path):
    for index, (node, statement) in enumerate(_sites(ast.parse(path.read_text("utf-8")))):
        if (other := _replacement(node)) is not None:
            change = f"{ast.unparse(node)}  →  {ast.unparse(other)}"
            yield Mutant(path, index, node.lineno, statement.lineno, change)
