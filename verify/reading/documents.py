"""JSON: an instance, a witness, or the whole output of a command."""

from __future__ import annotations

import json
from collections.abc import Iterator
from decimal import Decimal
from typing import Any, NamedTuple

from mechproof.verify.core.results import FORMAT_VERSION
from mechproof.verify.reading.cells import is_number
from mechproof.verify.reading.grids import Grid
from mechproof.verify.reading.sources import Source, quoted
from mechproof.verify.reading.tables import name_key

_FORM = 'Write it like {"groups": [[0, 1], [2]], "candidates": [0, 0, 1]}.'


class Listing(NamedTuple):
    """An instance whose values are not yet read."""

    groups: list[list[object]]
    names: tuple[str, ...]
    preferences: list[list[object]] | None
    weights: list[list[object]] | None


def parsed(source: Source, text: str) -> object:
    def fields(pairs: list[tuple[str, object]]) -> dict[str, object]:
        if len(found := dict(pairs)) < len(pairs):
            keys = [key for key, _ in pairs]
            twice = next(key for key in found if keys.count(key) > 1)
            raise source.error(f"the key {quoted(twice)} comes twice in one object. Keep one.")
        return found

    try:
        return json.loads(text, parse_float=Decimal, parse_int=str, parse_constant=str, object_pairs_hook=fields)
    except json.JSONDecodeError as error:
        cause = f"this is not valid JSON ({error.msg.removesuffix(' at').lower()}). {_FORM}"
        raise source.error(cause, f"line {error.lineno}, column {error.colno}") from None
    except RecursionError:
        raise source.error(f"the JSON is nested too deeply. {_FORM}") from None


def field(document: object, *names: str) -> Any:
    """The first of these fields that the document has, in any case."""
    keyed = {name_key(key): value for key, value in document.items()} if isinstance(document, dict) else {}
    return next((keyed[name_key(name)] for name in names if keyed.get(name_key(name)) is not None), None)


def instance_part(source: Source, document: object) -> object:
    """The part of a document that is one instance."""
    _require_version(source, document)
    if isinstance(document, list) and not list(_witnesses(document)):
        return document
    if isinstance(field(document, "groups", "agents"), list | dict) and not (
        source.choices.other and field(document, "results") is not None
    ):
        return document
    found = list(_witnesses(document))
    if not found:
        if field(document, "results", "verdict") is not None:
            raise source.error("no result here has a witness. Save a refuted claim, or a distortion.")
        raise source.error(f'there are no "groups". {_FORM}')
    number = source.choices.witness or 1
    if number > len(found):
        raise source.error(f"there is no witness {number}; the last is {len(found)}. Give another --witness.")
    claim, witness = found[number - 1]
    if len(found) > 1 and not source.choices.witness:
        source.note(f"this is witness 1 of {len(found)}, for {quoted(claim)}. Choose another with --witness.")
    _require_version(source, witness)
    return witness


def _witnesses(document: object) -> Iterator[tuple[object, object]]:
    results = field(document, "results") or document
    for result in results if isinstance(results, list) else [results]:
        if isinstance(result, dict) and isinstance(result.get("witness"), dict):
            yield result.get("claim", ""), result["witness"]


def _require_version(source: Source, document: object) -> None:
    version = str(field(document, "version") or "")
    if version.isdecimal() and len(version) < 9 and int(version) > FORMAT_VERSION:
        raise source.error(
            f"this is format version {version}, and {FORMAT_VERSION} is the last known. Upgrade mechproof."
        )


def record_grid(part: object) -> Grid | None:
    """A list of objects, one for each agent, as a table."""
    records = part if isinstance(part, list) else field(part, "agents")
    if not (isinstance(records, list) and records and all(isinstance(record, dict) for record in records)):
        return None
    keys = list(dict.fromkeys(key for record in records for key in record))
    rows = [keys, *(["" if record.get(key) is None else record[key] for key in keys] for record in records)]
    return Grid(lambda: enumerate(rows), "record", has_comments=False)


def listing(source: Source, part: object) -> Listing:
    prefix = "other_" if source.choices.other else ""
    groups = part if isinstance(part, list) else field(part, "groups", "agents")
    names = field(part, "group_names")
    if source.choices.other:
        groups, names = field(part, "other_groups"), None
        if groups is None:
            raise source.error("this holds no misreport and no second instance. Leave --other out.")
    columns = {name: field(part, prefix + name) for name in ("preferences", "weights")}
    if isinstance(groups, dict) and len(groups) > 1 and field(groups, "position", "positions") is not None:
        raise source.error(f"these look like the columns of a table, and would be read as groups. {_FORM}")
    for flag, name in (("position", source.choices.position_column), ("group", source.choices.group_column)):
        if name and field(part, name) not in (None, field(part, "groups", "agents")):
            raise source.error(f"--{flag}-column is for a table, or a list with an object for each agent. {_FORM}")
    if isinstance(groups, dict):
        groups, names = list(groups.values()), list(groups)
        columns |= {name: list(map(column.get, names)) for name, column in columns.items() if isinstance(column, dict)}
    elif isinstance(groups, list) and groups and all(map(is_number, groups)):
        groups, columns = [groups], {name: column and [column] for name, column in columns.items()}
    if not isinstance(groups, list) or not groups:
        raise source.error(f"there are no agents. {_FORM}")
    for number, group in enumerate(groups, 1):
        if not isinstance(group, list) or not group:
            raise source.error(f"{quoted(group)} is not a list of one or more positions. {_FORM}", f"group {number}")
    if not source.choices.other:
        for name in ("agents", "positions", "position"):
            _require_positions(source, [cell for group in groups for cell in group], part, name)
    for name, column in columns.items():
        sizes = [len(row) if isinstance(row, list) else None for row in column] if isinstance(column, list) else None
        if column is not None and sizes != list(map(len, groups)):
            raise source.error(f'"{name}" must hold one for each agent, grouped like the positions.')
    is_named = isinstance(names, list) and len(names) == len(groups)
    return Listing(groups, tuple(map(str, names)) if is_named else (), columns["preferences"], columns["weights"])


def _require_positions(source: Source, cells: list[object], part: object, name: str) -> None:
    """Beside another list of this name, the cells may well be each agent's label or index."""
    agents, used = field(part, name), "agents" if field(part, "groups") is None else "groups"
    if not (isinstance(agents, list) and all(map(is_number, agents))):
        return
    texts, others = (sorted(str(cell).removesuffix(".0") for cell in each) for each in (cells, agents))
    if texts != others:
        if len(cells) == len(agents) and set(texts) <= set(map(str, range(len(cells) + 1))):
            raise source.error(f'"{used}" lists positions, and "{name}" lists others. Keep one. {_FORM}')
        source.note(f'the positions are those in "{used}", and "{name}" is not used.')


def candidates_in(source: Source, part: object) -> list[object] | None:
    sites = field(part, "candidates", "sites")
    if sites is not None and not isinstance(sites, list):
        raise source.error(f"the candidates must be a list, not {quoted(sites)}. {_FORM}")
    if field(part, "sites") not in (None, sites):
        source.note('the candidates are those in "candidates", and "sites" is not used.')
    return sites or None
