"""The small changes that can be made to a source file."""

import ast
import copy
import re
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
# These only say how memory is used, what is checked twice, or what is printed.
_WITHOUT_EFFECT = re.compile(r"copy|overwrite\w*|check_finite|lwork|clean|repr")


def _changed(node, **fields):
    other = copy.copy(node)
    vars(other).update(fields)
    return other


def _constant(value, parent):
    """Counts and indices move by one, and thresholds by a factor that matters."""
    if isinstance(value, bool):
        return not value
    is_factor = value == 2 and isinstance(getattr(parent, "op", None), ast.Mult | ast.Div)
    is_count = isinstance(value, int) and value <= 2 and not is_factor
    return value + 1 if is_count else value * 1000 or 1.0


def _replacement(node, parent):
    match node:
        case ast.BinOp() | ast.BoolOp() | ast.AugAssign() if type(node.op) in _OPERATORS:
            return _changed(node, op=_OPERATORS[type(node.op)]())
        case ast.Compare(ops=[first, *others]):
            return _changed(node, ops=[_COMPARISONS[type(first)](), *others])
        case ast.UnaryOp(op=ast.Not() | ast.USub() | ast.Invert()):
            return node.operand
        case ast.Constant(value=int() | float()):
            return ast.Constant(_constant(node.value, parent))
        case ast.Call(func=ast.Attribute(attr="conj", value=operand)):
            return operand
        case ast.Call(func=ast.Name(id="abs"), args=[operand]):
            return operand
        case ast.Call(func=ast.Name(id=name)) if name in _CALLS:
            return _changed(node, func=ast.Name(_CALLS[name], ast.Load()))
        case ast.Call(func=ast.Attribute(attr=name)) if name in _CALLS:
            return _changed(node, func=_changed(node.func, attr=_CALLS[name]))
    return None


def _is_inert(node):
    """Tell whether this is a keyword argument whose value cannot change any result."""
    return isinstance(node, ast.keyword) and bool(
        _WITHOUT_EFFECT.fullmatch(node.arg or "") or ast.unparse(node) == "initial=0"
    )


def _sites(node, parent=None, statement=None):
    """Yield the nodes that compute something, each with its parent and its statement."""
    statement = node if isinstance(node, ast.stmt) else statement
    yield node, parent, statement
    for name, value in ast.iter_fields(node):
        if name not in ("annotation", "returns", "decorator_list"):
            for child in value if isinstance(value, list) else [value]:
                if isinstance(child, ast.AST) and not _is_inert(child):
                    yield from _sites(child, node, statement)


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
        target, parent, _ = list(_sites(tree))[self.index]

        class Replace(ast.NodeTransformer):
            def visit(self, node):
                return _replacement(node, parent) if node is target else self.generic_visit(node)

        changed = ast.fix_missing_locations(Replace().visit(tree))
        return compile(changed, str(self.path.resolve()), "exec")


def mutants_of(path):
    for index, (node, parent, statement) in enumerate(_sites(ast.parse(path.read_text("utf-8")))):
        if (other := _replacement(node, parent)) is not None:
            change = f"{ast.unparse(node)}  →  {ast.unparse(other)}"
            yield Mutant(path, index, node.lineno, statement.lineno, change)
