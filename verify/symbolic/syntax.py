"""The changes to a syntax tree that send conditionals, comparisons and calls through the hooks."""

import ast
import copy
from typing import Any

from mechproof.verify.usercode.libraries import LOGGING_METHODS

#: Stands for the hooks module in the syntax tree, so that no name of the user's is touched.
HOOKS = "\0hooks"
#: Expressions made of these can be put off, and the hooks can watch them for effects.
_DEFERRABLE = (
    *(ast.Name, ast.Constant, ast.Attribute, ast.Subscript, ast.Slice, ast.Tuple, ast.List, ast.Call, ast.keyword),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.IfExp, ast.ListComp, ast.GeneratorExp, ast.comprehension),
    *(ast.expr_context, ast.operator, ast.unaryop, ast.boolop, ast.cmpop),
)
#: With these, numpy's whole numbers and truth values can give other results than Python's.
_ARITHMETIC = (ast.Add, ast.Sub, ast.Mult, ast.Pow, ast.LShift)
_FRAME_READERS = ("super", "locals", "vars", "dir", "eval", "exec")


def _hook(name: str, origin: ast.AST, *args: ast.expr) -> ast.expr:
    return ast.copy_location(ast.Call(ast.Attribute(ast.Constant(HOOKS), name, ast.Load()), list(args), []), origin)


def _bound_names(statements: list[ast.stmt]) -> list[str]:
    names = []
    for statement in statements:
        targets = [*getattr(statement, "targets", ()), getattr(statement, "target", None)]
        names += [name.id for x in targets for name in getattr(x, "elts", [x]) if isinstance(name, ast.Name)]
        names += _bound_names(statement.body + statement.orelse) if isinstance(statement, ast.If) else []
    return sorted(set(names))


def _template(text: str, origin: ast.AST) -> list[Any]:
    """Statements at the place of `origin`, with the names that start with `_0` made ones that no user can have."""

    class Private(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            self.generic_visit(node)
            if isinstance(node, ast.Name) and node.id == "_0hooks":
                node = ast.Constant(HOOKS)
            for field in ("id", "name", "arg"):
                if str(getattr(node, field, "")).startswith("_0"):
                    setattr(node, field, f"<{getattr(node, field)[2:]}>")
            return ast.copy_location(node, origin)

    return [Private().visit(statement) for statement in ast.parse(text).body]


class Rewriter(ast.NodeTransformer):
    def __init__(self, *, is_users: bool) -> None:
        #: Our own code keeps Python's containers, since it puts no symbol into them.
        self._is_users = is_users
        self._in_class_body = False
        self._deferred = False

    def _can_defer(self, *nodes: ast.expr) -> bool:
        parts = [part for node in nodes for part in ast.walk(node)]
        targets = [name for part in parts if isinstance(part, ast.comprehension) for name in ast.walk(part.target)]
        return (
            not self._in_class_body
            and all(isinstance(part, _DEFERRABLE) for part in parts)
            and not any(isinstance(part, ast.Name) and part.id in _FRAME_READERS for part in parts)
            and not any(isinstance(target, ast.Attribute | ast.Subscript) for target in targets)
        )

    def _thunk(self, node: ast.expr) -> ast.expr:
        outer, self._deferred = self._deferred, True
        body = self.visit(node)
        self._deferred = outer
        # The odd parameter keeps these lambdas apart from the user's own.
        arguments = ast.arguments([], [ast.arg("thunk!")], None, [], [], None, [ast.Constant(None)])
        return ast.copy_location(ast.Lambda(arguments, body), node)

    def _scope(self, node: ast.ClassDef | ast.FunctionDef) -> ast.AST:
        outer, self._in_class_body = self._in_class_body, isinstance(node, ast.ClassDef)
        node.body = self._block(node.body)
        self._in_class_body = outer
        if isinstance(node, ast.FunctionDef):
            node.args.defaults = [self.visit(default) for default in node.args.defaults]
            node.args.kw_defaults = [default and self.visit(default) for default in node.args.kw_defaults]
        node.decorator_list = [self.visit(decorator) for decorator in node.decorator_list]
        return node

    visit_ClassDef = visit_FunctionDef = _scope

    def visit_IfExp(self, node: ast.IfExp) -> ast.AST:
        if not self._can_defer(node.body, node.orelse):
            return self.generic_visit(node)
        return _hook("choose", node, self.visit(node.test), self._thunk(node.body), self._thunk(node.orelse))

    def _only_assigns(self, statement: ast.stmt) -> bool:
        """Whether the statement does nothing but bind names, to expressions that can be put off."""
        match statement:
            case ast.If(test, body, orelse):
                return self._can_defer(test) and all(map(self._only_assigns, body + orelse))
            case ast.Assign(targets, value):
                is_unpacked = any(not isinstance(target, ast.Name) for target in targets)
                names = [name for target in targets for name in getattr(target, "elts", [target])]
                are_names = all(isinstance(name, ast.Name) for name in names)
                return are_names and (isinstance(value, ast.Tuple) or not is_unpacked) and self._can_defer(value)
            case ast.AugAssign(ast.Name(), _, value):
                return self._can_defer(value)
        return isinstance(statement, ast.Pass)

    def visit_If(self, node: ast.If) -> ast.AST | list[ast.stmt]:
        names = _bound_names(node.body + node.orelse)
        if self._in_class_body or not (names and all(map(self._only_assigns, node.body + node.orelse))):
            return self.generic_visit(node)
        listed = f"({', '.join(names)},)"
        # A name that is unbound outside is unbound in a branch too, until the branch binds it.
        unbind = "".join(f"\n    if {name} is _0hooks.UNBOUND: del {name}" for name in names)
        lines = [f"def {branch}{listed}:{unbind}\n    return {listed}" for branch in ("_0then", "_0else")]
        current = ", ".join(f"lambda _0thunk=None: {name}" for name in names)
        lines += ["_0test = None", f"_0merged = _0hooks.assignments(_0test, _0then, _0else, {current})"]
        lines += [f"if _0merged is not None: {listed} = _0merged\nelif _0test: pass"]
        then, otherwise, test, attempt, choice = _template("\n".join(lines), node)
        on_trial, self._deferred = self._deferred, True
        for branch, block in ((then, node.body), (otherwise, node.orelse)):
            branch.body[-1:-1] = self._block(copy.deepcopy(block))
        self._deferred = on_trial
        test.value = self.visit(node.test)
        # During a trial nothing can fork, so plain branches would only repeat the functions above.
        choice.orelse[0].body = [ast.Pass()] if on_trial else self._block(node.body)
        choice.orelse[0].orelse = [] if on_trial else self._block(node.orelse)
        return [then, otherwise, test, attempt, choice]

    def _block(self, statements: list[ast.stmt]) -> list[ast.stmt]:
        holder = ast.Module(statements, [])
        self.generic_visit(holder)
        return holder.body

    def visit_AugAssign(self, node: ast.AugAssign) -> ast.AST | list[ast.stmt]:
        self.generic_visit(node)
        left = ast.Name(node.target.id, ast.Load()) if isinstance(node.target, ast.Name) else ast.Constant(None)
        before: list[ast.stmt] = [ast.Expr(_hook("immutable", node, left))] if self._deferred else []
        if not self._is_users:
            return [*before, node]
        node.value = _hook("operand", node, left, ast.Constant(type(node.op).__name__), node.value)
        return [*before, node, ast.copy_location(ast.Expr(_hook("updated", node)), node)]

    def visit_BoolOp(self, node: ast.BoolOp) -> ast.AST:
        if not self._can_defer(*node.values[1:]):
            return self.generic_visit(node)
        result: ast.expr = self.visit(node.values[0])
        for value in node.values[1:]:
            result = _hook("both" if isinstance(node.op, ast.And) else "either", node, result, self._thunk(value))
        return result

    def visit_UnaryOp(self, node: ast.UnaryOp) -> ast.AST:
        self.generic_visit(node)
        name = {ast.Not: "negate", ast.Invert: "invert"}.get(type(node.op))
        return _hook(name, node, node.operand) if name else node

    def visit_BinOp(self, node: ast.BinOp) -> ast.AST:
        self.generic_visit(node)
        is_literal = isinstance(node.left, ast.Constant) and isinstance(node.right, ast.Constant)
        if is_literal or not (self._is_users and isinstance(node.op, _ARITHMETIC)):
            return node
        return _hook("arithmetic", node, node.left, ast.Constant(type(node.op).__name__), node.right)

    def visit_Attribute(self, node: ast.Attribute) -> ast.AST:
        self.generic_visit(node)
        if self._is_users and node.attr in ("item", "astype", "tolist", "clip") and isinstance(node.ctx, ast.Load):
            node.value = _hook("scalar", node.value, node.value)
        return node

    def visit_ExceptHandler(self, node: ast.ExceptHandler) -> ast.AST:
        self.generic_visit(node)
        if self._is_users:
            node.body.insert(0, ast.copy_location(ast.Expr(_hook("caught", node)), node))
        return node

    def visit_Set(self, node: ast.Set) -> ast.AST:
        self.generic_visit(node)
        # Python builds a set of constants in another order than a list of them would give.
        are_indices = all(isinstance(member, ast.Constant) and type(member.value) is int for member in node.elts)
        return _hook("set_of", node, ast.List(node.elts, ast.Load())) if self._is_users and not are_indices else node

    def visit_SetComp(self, node: ast.SetComp) -> ast.AST:
        self.generic_visit(node)
        return _hook("set_of", node, ast.ListComp(node.elt, node.generators)) if self._is_users else node

    def visit_Dict(self, node: ast.Dict) -> ast.AST:
        self.generic_visit(node)
        keys = [key for key in node.keys if key is not None]
        are_names = bool(keys) and all(isinstance(key, ast.Constant) and type(key.value) is str for key in keys)
        if not self._is_users or are_names or len(keys) < len(node.keys):
            return node
        pairs: list[ast.expr] = [ast.Tuple(list(pair), ast.Load()) for pair in zip(keys, node.values)]
        return _hook("dict_of", node, ast.List(pairs, ast.Load()))

    def visit_DictComp(self, node: ast.DictComp) -> ast.AST:
        self.generic_visit(node)
        pairs = ast.ListComp(ast.Tuple([node.key, node.value], ast.Load()), node.generators)
        return _hook("dict_of", node, pairs) if self._is_users else node

    def visit_Compare(self, node: ast.Compare) -> ast.AST:
        if len(node.ops) > 1 and not self._can_defer(*node.comparators[1:]):
            if any(isinstance(op, ast.Is | ast.IsNot) for op in node.ops):
                return _hook("unsupported", node, ast.Constant("`is` in a chain of comparisons"))
            return self.generic_visit(node)
        args = [self.visit(node.left)]
        for place, (op, right) in enumerate(zip(node.ops, node.comparators)):
            args += [ast.Constant(type(op).__name__), self._thunk(right) if place else self.visit(right)]
        return _hook("compare_chain", node, *args)

    def visit_Call(self, node: ast.Call) -> ast.AST:
        match node:
            case ast.Call(ast.Name("any" | "all"), [ast.GeneratorExp() as generator], []) if self._can_defer(generator):
                return _hook("quantify", node, node.func, self._thunk(generator))
        printer = copy.deepcopy(node.func) if _may_only_show(node.func) else None
        self.generic_visit(node)
        if printer:
            for field in (part for arg in node.args if isinstance(arg, ast.JoinedStr) for part in arg.values):
                if isinstance(field, ast.FormattedValue):
                    field.value = _hook("shown", field, printer, field.value)
        node.func = _hook("callee", node.func, node.func)
        return node

    def visit_Subscript(self, node: ast.Subscript) -> ast.AST:
        self.generic_visit(node)
        if self._deferred:
            node.value = _hook("indexable", node, node.value)
        is_computed = not isinstance(node.slice, ast.Constant) and not any(
            isinstance(part, ast.Slice) for part in (node.slice, *getattr(node.slice, "elts", ()))
        )
        is_read = self._is_users and is_computed and isinstance(node.ctx, ast.Load)
        return _hook("entry", node, node.value, node.slice) if is_read else node

    def visit_comprehension(self, node: ast.comprehension) -> ast.AST:
        self.generic_visit(node)
        if self._deferred:
            node.iter = _hook("reusable", node.iter, node.iter)
        node.iter = self._iterated(node.iter)
        return node

    def visit_For(self, node: ast.For) -> ast.AST:
        self.generic_visit(node)
        node.iter = self._iterated(node.iter)
        return node

    def visit_Starred(self, node: ast.Starred) -> ast.AST:
        self.generic_visit(node)
        node.value = self._iterated(node.value) if isinstance(node.ctx, ast.Load) else node.value
        return node

    def _iterated(self, node: ast.expr) -> ast.expr:
        return _hook("iterated", node, node) if self._is_users else node

    def visit_GeneratorExp(self, node: ast.GeneratorExp) -> ast.AST:
        self.generic_visit(node)
        return _hook("fresh", node, node) if self._deferred else node

    def visit_Match(self, node: ast.Match) -> ast.AST:
        self.generic_visit(node)
        if any(isinstance(part, ast.MatchSingleton) and part.value is not None for part in ast.walk(node)):
            node.subject = _hook("subject", node.subject, node.subject)
        if self._is_users and any(isinstance(part, ast.MatchClass) for part in ast.walk(node)):
            node.subject = _hook("classified", node.subject, node.subject)
        return node


def _may_only_show(function: ast.expr) -> bool:
    """Whether this reads as `print` or as a logger's method, and can be evaluated twice."""
    is_dotted = all(isinstance(part, ast.Name | ast.Attribute | ast.Load) for part in ast.walk(function))
    return is_dotted and ast.unparse(function).rpartition(".")[2] in ("print", *LOGGING_METHODS)
