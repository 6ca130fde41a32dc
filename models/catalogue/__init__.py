"""Published rules by name: `lookup("median")`, `lookup("quantile(1/2,1/2)")`. Each source has a module."""

import ast
import inspect

from mechproof.models.catalogue import (
    alon_et_al,
    aziz_et_al,
    cai_filos_ratsikas_tang,
    chan_lin_wang,
    cheng_yu_zhang,
    deligkas_lotfi_voudouris,
    distributed_lotteries,
    feldman_fiat_golomb,
    filos_ratsikas_et_al,
    filos_ratsikas_voudouris,
    guo_zhou,
    kanellopoulos_voudouris_zhang,
    lu_et_al,
    moulin,
    procaccia_tennenholtz,
    sui_boutilier_sandholm,
    tang_et_al,
    variations,
    voudouris,
    xu_li_li_duan,
    xu_liu_fang,
    zhao_et_al,
    zou_li,
)
from mechproof.models.catalogue.entries import Entry
from mechproof.models.errors import UsageError, unknown_name
from mechproof.models.expressions import Expression
from mechproof.models.mechanisms import Mechanism
from mechproof.models.parameters import refuse_words_for_switches

_MODULES = (
    filos_ratsikas_et_al,
    xu_liu_fang,
    filos_ratsikas_voudouris,
    voudouris,
    guo_zhou,
    procaccia_tennenholtz,
    moulin,
    aziz_et_al,
    sui_boutilier_sandholm,
    feldman_fiat_golomb,
    tang_et_al,
    zhao_et_al,
    kanellopoulos_voudouris_zhang,
    cai_filos_ratsikas_tang,
    cheng_yu_zhang,
    zou_li,
    alon_et_al,
    lu_et_al,
    chan_lin_wang,
    deligkas_lotfi_voudouris,
    xu_li_li_duan,
    variations,
    distributed_lotteries,
)
CATALOGUE: dict[str, Entry] = {entry.name: entry for module in _MODULES for entry in module.ENTRIES}


def lookup(text: str) -> Mechanism:
    """The rule that a name or a call stands for."""
    try:
        expression = Expression(text)
    except UsageError:
        raise UsageError(
            f"Cannot read the rule {text[:60]!r}, or it is too long. Write it like 'quantile(1/2,1/2)' or file.py:name."
        ) from None
    call = expression.root if isinstance(expression.root, ast.Call) else ast.Call(expression.root, [], [])
    name = ast.unparse(call.func)
    if name not in CATALOGUE:
        raise UsageError(f"{unknown_name('rule', name, CATALOGUE)} For your own rule, write file.py:name.")
    entry = CATALOGUE[name]
    if entry.family is None:
        if call.args or call.keywords:
            raise UsageError(f"{name} takes no parameters. Write just {name}.")
        return entry.rule
    args, kwargs = expression.arguments(call)
    try:
        inspect.signature(entry.family).bind(*args, **kwargs)
    except TypeError as error:
        raise UsageError(f"{name}: {error}. Write {entry.usage}, as in '{entry.call}'.") from None
    refuse_words_for_switches(entry.family, args, kwargs)
    return entry.family(*args, **kwargs)
