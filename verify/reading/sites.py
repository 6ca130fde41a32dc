"""Candidates, from a list or from a file."""

from __future__ import annotations

import itertools
import os
import re
from collections.abc import Sequence

from mechproof.models.instances import Points, exact_points
from mechproof.models.spaces import Space
from mechproof.verify.core.ranges import read_points
from mechproof.verify.reading import documents
from mechproof.verify.reading.cells import inside, is_number, numbers
from mechproof.verify.reading.comments import is_marked
from mechproof.verify.reading.grids import Grid
from mechproof.verify.reading.opening import opened
from mechproof.verify.reading.sources import Source, quoted
from mechproof.verify.reading.tables import (
    bare_column,
    find_header,
    missing_column,
    name_key,
    read_table,
)

_SITE_NAMES = ("site", "sites", "candidate", "candidates")


def read_sites(given: str, agents: Source, space: Space) -> Points:
    if not os.path.exists(given) and not re.search(r"\.[a-zA-Z]{2,5}$", given):
        return exact_points(read_points("sites", given))
    source = Source(given, agents.choices, agents.notes)
    grids, document = opened(source, None)
    part = (
        None
        if grids
        else document
        if documents.field(document, *_SITE_NAMES)
        else documents.instance_part(source, document)
    )
    if records := documents.record_grid(part if isinstance(part, list) else None):
        grids = [records]
    if not grids:
        listed = part if isinstance(part, list) else documents.candidates_in(source, part)
        if not listed:
            raise source.error('there are no "candidates". Write them like [0, 0, 1, 1].')
        return listed_sites(source, listed, space)
    column = source.choices.site_column
    # In the agents' own file, a column `position` is theirs.
    is_shared = os.path.samefile(given, agents.path)
    named = [grid for grid in grids if name_key(grid.sheet) in _SITE_NAMES]
    positions = [] if is_shared and not named else [source.choices.position_column or "position", "position"]
    header = find_header(source, named or grids, {"site": [column] if column else [*positions, *_SITE_NAMES]})
    if header is None and not column and not is_shared:
        rows = list(itertools.islice((row for row in grids[0].rows() if not is_marked(row[1])), 2))
        if len(rows) == 1 and (row := _one_row(grids, rows[0][0])):
            return inside(space, numbers(row, source, lambda _: f"row {rows[0][0]}", "site", "."), source, str)
        header = bare_column(grids, "site")
    if header is None:
        raise missing_column(source, named or grids, "site", column or "site")
    table = read_table(source, header)
    sites = inside(space, table.numbers("site"), source, table.where)
    is_numbering = len(sites) > 1 and sites[0] in (0, 1) and all(b - a == 1 for a, b in itertools.pairwise(sites))
    name = header.cells[header.columns["site"][0]]
    if is_numbering and len(header.cells) > 1 and not column and name_key(name) in _SITE_NAMES:
        source.note(f"the column {quoted(name)} is read as positions. If it numbers the sites, give --site-column.")
    return sites


def _one_row(grids: Sequence[Grid], number: int) -> Sequence[object] | None:
    """A file that holds what --sites would: `0,0,1,1`."""
    rows = ([cell for cell in row[1] if str(cell).strip()] for grid in grids for row in grid.rows() if row[0] == number)
    return next((cells for cells in rows if len(cells) > 1 and all(map(is_number, cells))), None)


def listed_sites(source: Source, cells: Sequence[object], space: Space) -> Points:
    def where(index: int) -> str:
        return f"candidate {index + 1}"

    return inside(space, numbers(cells, source, where, "candidate", "."), source, where)
