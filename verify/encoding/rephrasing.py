"""Other ways to go over the groups, put as `for group in groups`, which is the form that `passes.py` knows.

Each function takes the statements of a rule, and may change them in place. What it does not recognise stays as it is.
"""

from __future__ import annotations

import ast
from collections.abc import Callable, Sequence
from functools import partial

from mechproof.verify.encoding.syntax import (
    GROUPS,
    OWN,
    bindings,
    is_bound_once,
    is_name,
    is_only_counted,
    loaded,
    nodes_in,
)

#: The variable that the view is assigned to. Nothing reads it.
VIEW = f"{OWN}view"
Body = list[ast.stmt]


def with_view(body: Body) -> Body:
    """After `rows = [sorted(group) for group in groups]`, say `groups` for `rows`, if the groups are no longer read.

    Such a list is a *view*. Whoever runs the later passes has to give them the group's entry in it.
    """
    for place, statement in enumerate(body):
        match statement:
            case ast.Assign([ast.Name() as target], ast.ListComp(_, [ast.comprehension(iter=given, ifs=[])])) if (
                is_name(given, GROUPS)
            ):
                name, earlier, later = target.id, body[:place], body[place + 1 :]
                is_unambiguous = {*bindings(name, body), *bindings(GROUPS, body)} == {target}
                is_new = not any(is_name(node, name) for node in nodes_in([*earlier, statement.value]))
                # A generator from before would see the view too, once that is called `groups`.
                is_apart = is_only_counted(earlier) if name == GROUPS else is_new and is_only_counted(later)
                if is_unambiguous and is_apart:
                    target.id = VIEW
                    _replace(later, partial(is_name, name=name), GROUPS)
                    break
    return body


def without_maps(body: Body) -> Body:
    """`for row in map(step, groups)` becomes `for group in groups`, followed by `row = step(group)`."""
    for node in nodes_in(body):
        if not (loop := _outer_loop(node)):
            continue
        match loop.iter:
            case ast.Call(ast.Name("map"), [ast.Name() as step, given], []) if is_name(given, GROUPS):
                row, value = loop.target, ast.Call(step, [loaded(f"{OWN}member")], [])
                loop.target, loop.iter = ast.Name(f"{OWN}member", ast.Store()), given
                if isinstance(node, ast.For):
                    node.body.insert(0, ast.Assign([row], value))
                elif isinstance(node, ast.ListComp | ast.GeneratorExp):
                    node.generators.insert(1, ast.comprehension(row, ast.List([value], ast.Load()), [], 0))
    return body


def without_numbering(body: Body) -> Body:
    """`for d, group in enumerate(groups)` becomes `for group in groups`, if nothing reads `d`."""
    read = {node.id for node in nodes_in(body) if isinstance(node, ast.Name) and type(node.ctx) is not ast.Store}
    read |= {ast.unparse(node.target) for node in nodes_in(body) if isinstance(node, ast.AugAssign)}
    for loop in filter(None, map(_outer_loop, nodes_in(body))):
        match loop.target, loop.iter:
            case ast.Tuple([ast.Name(index), ast.Name() as item]), ast.Call(ast.Name("enumerate"), [given], []) if (
                index not in read
            ):
                loop.target, loop.iter = item, given
    return body


def without_indices(body: Body) -> Body:
    """`for d in range(len(groups))` becomes `for d in groups`, if `d` occurs only in `groups[d]`, which becomes `d`."""
    counts = {f"len({GROUPS})"}
    for statement in body:
        for node in nodes_in([statement]):
            loop = _outer_loop(node)
            if loop and ast.unparse(loop.iter) in {f"range({count})" for count in counts}:
                _drop_index(node, loop)
        match statement:
            case ast.Assign([ast.Name(name)], value) if ast.unparse(value) in counts and is_bound_once(name, body):
                counts.add(name)
    return body


def _drop_index(node: ast.AST, loop: ast.For | ast.comprehension) -> None:
    if not (isinstance(index := loop.target, ast.Name) and is_bound_once(index.id, [node])):
        return
    look_ups = [
        each
        for each in nodes_in([node])
        if isinstance(each, ast.Subscript) and type(each.ctx) is ast.Load
        if is_name(each.value, GROUPS) and is_name(each.slice, index.id)
    ]
    mentions = [each for each in nodes_in([node]) if is_name(each, index.id) and each is not index]
    if look_ups and len(look_ups) == len(mentions) and not bindings(GROUPS, [node]):
        _replace([node], look_ups.__contains__, index.id)
        loop.iter = loaded(GROUPS)


def _outer_loop(node: ast.AST) -> ast.For | ast.comprehension | None:
    """A loop, or the first clause of a comprehension, if it has neither an `else` nor a condition."""
    if isinstance(node, ast.For):
        return None if node.orelse else node
    if isinstance(node, ast.ListComp | ast.GeneratorExp) and not node.generators[0].ifs:
        return node.generators[0]
    return None


def _replace(roots: Sequence[ast.AST], is_wanted: Callable[[ast.AST], bool], name: str) -> None:
    """Put the variable in the place of each wanted expression."""

    class Replacer(ast.NodeTransformer):
        def visit(self, node: ast.AST) -> ast.AST:
            return loaded(name) if is_wanted(node) else self.generic_visit(node)

    for root in roots:
        Replacer().visit(root)
