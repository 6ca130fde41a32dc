"""An instance for a rule, from a file of agents and a list or a file of sites."""

from __future__ import annotations

import itertools
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple, TypeVar

from mechproof.models import Instance, Mechanism, UsageError
from mechproof.models.instances import Dataset, Points, flat
from mechproof.verify.reading import documents
from mechproof.verify.reading.cells import inside, numbers
from mechproof.verify.reading.comments import FORMULA_ERROR
from mechproof.verify.reading.grids import Grid
from mechproof.verify.reading.opening import opened
from mechproof.verify.reading.preferences import preferences
from mechproof.verify.reading.settings import checked_weights, read_prediction
from mechproof.verify.reading.sites import listed_sites, read_sites
from mechproof.verify.reading.sources import Choices, Source, quoted
from mechproof.verify.reading.tables import (
    Table,
    bare_column,
    find_header,
    missing_column,
    name_key,
    no_such_column,
    read_table,
)

_COUNT_THEM = "With --weight-column weight they count in the objectives."
T = TypeVar("T")


class _Agents(NamedTuple):
    groups: tuple[Points, ...]
    names: tuple[str, ...]
    preferences: tuple[tuple[object, ...], ...] | None
    weights: tuple[Points, ...] | None


def read_instance(
    path: str | Path,
    rule: Mechanism,
    sites: str | None = None,
    choices: Choices | None = None,
    prediction: str | None = None,
) -> Dataset:
    """`sites` is a list such as `0,0,1`, or a file. It and `prediction` take the place of what `path` holds."""
    setting, source = rule.setting, Source(path, choices or Choices())
    if sites is not None and not setting.constrained:
        raise UsageError(f"{rule.name} builds anywhere. Leave --sites out, or give the rule a `candidates` parameter.")
    grids, document = opened(source, source.choices.sheet)
    part = None if grids else documents.instance_part(source, document)
    if grids and (source.choices.witness or source.choices.other):
        raise source.error("--witness and --other are for a JSON file of results. Leave them out.")
    if part is document and (source.choices.witness or 1) > 1:
        raise source.error("this holds one instance, and no witnesses to choose from. Leave --witness out.")
    if records := documents.record_grid(part):
        grids = [records]
    agents = _from_table(source, grids, rule) if grids else _from_listing(source, documents.listing(source, part), rule)
    if source.choices.preference_column and not setting.preferences:
        source.note(f"the preferences are not used, since {rule.name} takes none.")
    if source.choices.site_column and sites is None:
        source.note("--site-column is not used, since there is no --sites FILE.")
    listed = documents.candidates_in(source, part)
    candidates = None
    if sites is not None:
        candidates = read_sites(sites, source, setting.space)
    elif setting.constrained and listed:
        candidates = listed_sites(source, listed, setting.space)
    elif setting.constrained:
        raise UsageError(f"{rule.name} builds on candidates. Give them as --sites 0,0,1,1 or --sites FILE.")
    elif listed:
        source.note(f"the candidates are not used, since {rule.name} builds anywhere.")
    predicted = read_prediction(prediction, rule, source, part)
    instance = Instance(agents.groups, candidates and tuple(sorted(candidates)), agents.preferences, None, predicted)
    # The weights have been checked with their rows, and a correct prediction is filled in later.
    replace(setting, weights=(), predicted=predicted is not None).require_fit(instance)
    instance = replace(instance, weights=agents.weights)
    return Dataset(instance, agents.names, tuple(source.notes))


def _from_table(source: Source, grids: Sequence[Grid], rule: Mechanism) -> _Agents:
    choices, setting = source.choices, rule.setting
    given = {"position": choices.position_column}
    given |= {} if choices.one_group else {"group": choices.group_column}
    given |= {"preference": choices.preference_column} if setting.preferences else {}
    given |= {"weight": choices.weight_column} if setting.weights or choices.weight_column else {}
    wanted = {role: [name] if name else [role, f"{role}s"] for role, name in given.items()}
    header = find_header(source, grids, wanted) or (not any(given.values()) and bare_column(grids, "position"))
    if not header:
        raise missing_column(source, grids, "position", wanted["position"][0])
    for role in (role for role in wanted if role not in header.columns):
        if role in ("preference", "weight") or given[role]:
            raise no_such_column(source, header, role, wanted[role][0])
        if rule.grouped and sum(bool(str(cell).strip()) for cell in header.cells) > 1:
            raise no_such_column(source, header, role, role, ", or give --one-group")
        if len(header.cells) > 1:
            source.note("there is no column 'group', so all agents form one group.")
    if "weight" not in wanted and any(name_key(cell) in ("weight", "weights") for cell in header.cells):
        source.note(f"the weights are not used, since {rule.name} takes none. {_COUNT_THEM}")
    table = read_table(source, header)
    positions = inside(setting.space, table.numbers("position"), source, table.where)
    members = _members(table) if "group" in table.columns else {"": list(range(len(positions)))}

    def grouped(values: Sequence[T]) -> tuple[tuple[T, ...], ...]:
        return tuple(tuple([values[index] for index in indices]) for indices in members.values())

    tastes = setting.preferences and preferences(table.columns["preference"], setting.preferences, source, table.where)
    weights = None
    if "weight" in table.columns:
        weights = grouped(checked_weights(tuple(table.numbers("weight")), rule, source, table.where))
    return _Agents(grouped(positions), tuple(filter(None, members)), grouped(tastes) if tastes else None, weights)


def _members(table: Table) -> dict[str, list[int]]:
    """Each group's rows, in the order in which the groups first appear."""
    members: dict[str, list[int]] = {}
    names: dict[str, str] = {}
    alike: dict[str, str] = {}
    for index, cell in enumerate(table.columns["group"]):
        text = str(int(cell)) if isinstance(cell, float) and cell.is_integer() else str(cell)
        if text not in names:
            visible = "".join(char for char in text if unicodedata.category(char) != "Cf")
            name = names[text] = " ".join(unicodedata.normalize("NFC", visible).split()) or repr(text)
            twin = alike.setdefault(_likeness(name), name)
            if twin != name:
                raise table.source.error(
                    f"the group {quoted(name)} may or may not be {quoted(twin)} of {table.where(members[twin][0])}. "
                    "Spell them alike, or give them clearly different names.",
                    table.where(index),
                )
            if FORMULA_ERROR.match(name) or (table.header.grid.sheet and name.startswith("=")):
                cause = f"the group {quoted(name)} is a formula without a result. Mend it in a spreadsheet, and save."
                raise table.source.error(cause, table.where(index))
        members.setdefault(names[text], []).append(index)
    for name, indices in members.items():
        if (bare := re.split(r" ?(?:#|//)", name)[0]) != name and bare in members:
            cause = f"the group {quoted(name)} may be {quoted(bare)} with a comment. Remove that, or rename the group."
            raise table.source.error(cause, table.where(indices[0]))
    return members


def _likeness(name: str) -> str:
    """Equal for names that differ only as one name does when it is typed twice: `Río Sur` and `rio-sur.`; 01 and 1."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", name)).casefold()
    plain = re.sub(r"(?<=[^\W\d])[ _-](?=[^\W\d])|(?<=\w)[.,;:]+$", "", plain)
    return re.sub(r"^0*(\d+?)(?:\.0+)?$", r"\1", plain)


def _from_listing(source: Source, listing: documents.Listing, rule: Mechanism) -> _Agents:
    setting = rule.setting
    sizes = [sum(map(len, listing.groups))] if source.choices.one_group else list(map(len, listing.groups))

    def where(index: int) -> str:
        ends = itertools.accumulate(map(len, listing.groups), initial=0)
        group, start = [(group, start) for group, start in enumerate(ends, 1) if start <= index][-1]
        return f"group {group}, agent {index - start + 1}"

    def grouped(values: Sequence[T]) -> tuple[tuple[T, ...], ...]:
        rest = iter(values)
        return tuple(tuple(itertools.islice(rest, size)) for size in sizes)

    cells = flat(listing.groups)
    positions = inside(setting.space, numbers(cells, source, where, "position", "."), source, where)
    tastes = None
    if setting.preferences and listing.preferences:
        cells = flat(listing.preferences)
        tastes = grouped(preferences(cells, setting.preferences, source, where))
    elif setting.preferences:
        raise source.error(f'{rule.name} needs "preferences": one for each agent, grouped like the positions.')
    elif listing.preferences:
        source.note(f"the preferences are not used, since {rule.name} takes none.")
    weights = None
    if setting.weights or source.choices.weight_column:
        if not listing.weights:
            raise source.error('there are no "weights". Give one for each agent, grouped like the positions.')
        values = numbers(flat(listing.weights), source, where, "weight", ".")
        weights = grouped(checked_weights(tuple(values), rule, source, where))
    elif listing.weights:
        source.note(f"the weights are not used, since {rule.name} takes none. {_COUNT_THEM}")
    return _Agents(grouped(positions), () if source.choices.one_group else listing.names, tastes, weights)
