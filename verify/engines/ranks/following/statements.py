"""The effect of a statement."""

from __future__ import annotations

import ast
from collections.abc import Sequence

from mechproof.verify.engines.ranks.following import lists, operators
from mechproof.verify.engines.ranks.following.expressions import OPERATIONS
from mechproof.verify.engines.ranks.following.frames import Break, Continue, Frame, Returned
from mechproof.verify.engines.ranks.following.loops import Loops
from mechproof.verify.engines.ranks.following.paths import Obstacle, Raised
from mechproof.verify.engines.ranks.following.sources import bound_names
from mechproof.verify.engines.ranks.following.values import Array


class Statements(Loops):
    def run(self, block: Sequence[ast.stmt], frame: Frame) -> None:
        for statement in block:
            with self.at(statement, frame):
                self._run_one(statement, frame)

    def _run_one(self, statement: ast.stmt, frame: Frame) -> None:
        match statement:
            case ast.Expr(node):
                self.value(node, frame)
            case ast.Return(node):
                raise Returned(node and self.value(node, frame))
            case ast.Assign(targets, node):
                value = self.value(node, frame)
                for target in targets:
                    self.bind(target, value, frame)
            case ast.AnnAssign(target, _, node):
                if node:
                    self.bind(target, self.value(node, frame), frame)
            case ast.AugAssign(ast.Name(name) as target, op, node):
                old, operand = frame.look_up(name), self.value(node, frame)
                if not operators.is_list(old):
                    self.bind(target, operators.calculated(self.paths, OPERATIONS[type(op)], old, operand), frame)
                elif isinstance(op, ast.Add) and not isinstance(operand, Array):
                    lists.extend(self.paths, old, operand)
                else:
                    raise Obstacle("this change to a list")
            case ast.If(test, then, otherwise):
                self.run(then if self.paths.decide(self.condition(test, frame)) else otherwise, frame)
            case ast.For():
                self.loop(statement, frame)
            case ast.While(test, body, []):
                self.repeat(test, body, frame)
            case ast.FunctionDef(name, decorator_list=[]):
                self.bind(ast.Name(name), self.closure(statement, frame), frame)
            case ast.Assert(test):
                self.paths.fail_if(~self.condition(test, frame))
            case ast.Import() | ast.ImportFrom(level=0):
                self._import(statement, frame)
            case ast.Raise():
                raise Raised
            case ast.Break():
                raise Break
            case ast.Continue():
                raise Continue
            case ast.Pass():
                pass
            case _:
                raise Obstacle("this kind of statement")

    def _import(self, statement: ast.Import | ast.ImportFrom, frame: Frame) -> None:
        names: dict[str, object] = {"__builtins__": frame.builtins}
        operators.natively(exec, compile(ast.Module([statement], []), "<import>", "exec"), names)
        for name in bound_names([statement]):
            self.bind(ast.Name(name), names[name], frame)
