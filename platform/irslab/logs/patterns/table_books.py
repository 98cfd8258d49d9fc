"""Pattern books that are tables: text or a worksheet, with a pattern in each row."""

from pathlib import Path

from irslab.errors import InputError
from irslab.logs.columns.names import Role, is_column_name, numbered_columns, role_of
from irslab.logs.limits import check_patterns
from irslab.logs.patterns import cells as pattern_cells
from irslab.logs.patterns.book import PatternFile, checked_ids
from irslab.logs.patterns.coding import PatternCoding
from irslab.logs.patterns.strings import are_mostly_patterns, surface_name
from irslab.radio.hardware.surface import Surface
from irslab.tabular.cells import tidy
from irslab.tabular.opening import open_table
from irslab.tabular.table import Block, Table


def read_table_book(
    path: Path,
    surface: Surface,
    coding: PatternCoding,
    sheet: str | int | None,
    encoding: str | None,
) -> PatternFile:
    """Read patterns from a column for each element, or from a column of strings or lists."""
    with open_table(
        path,
        is_column_name,
        encoding=encoding,
        sheet=sheet,
        suits=lambda table: bool(_state_columns(table, surface)),
        sheet_remedy="Set log_format.patterns_sheet to the one with the patterns.",
    ) as table:
        columns = _state_columns(table, surface)
        if not columns:
            raise InputError(_shape_fault(table, surface))
        check_patterns(path, table.expected_rows, surface)
        id_columns = _id_column(table, columns)
        rows = table.read([id_columns, columns])
    for line, fault in rows.damaged.items():
        raise InputError(
            f"{table.at(line)} is no pattern of the right length: {fault}. Repair or delete it."
        )
    labels, cells = rows.blocks
    skip = int(_starts_with_numbering(table, columns, surface))
    lines, codes = rows.lines[skip:], cells.codes[skip:]
    if not len(lines):
        raise InputError(f"{path} has no patterns. Check that it was saved completely.")
    notes = list(table.notes)
    if len(columns) == 1 and not pattern_cells.element_columns(table, surface):
        strings = [cells.texts[code] for code in codes[:, 0]]
        states, coding = pattern_cells.states_in_strings(
            table, columns[0], strings, lines, surface, coding
        )
    else:
        block = Block(cells.texts, codes)
        states, coding = pattern_cells.states_in_columns(
            table, columns, block, lines, surface, coding
        )
        if coding.element_order != "rows" and pattern_cells.names_fix_order(table, columns):
            notes.append(
                f"{path.name} names its elements, so coding.element_order was not applied to it."
            )
    ids = [tidy(labels.texts[code]) for code in labels.codes[skip:, 0]] if id_columns else None
    checked = checked_ids(path, ids, states, lambda row: f"row {lines[row]}")
    return PatternFile(path, states, checked, bool(id_columns), tuple(notes), coding)


def _state_columns(table: Table, surface: Surface) -> list[int]:
    """Return a column for each element, or the one of strings, or none if the shape is wrong."""
    if numbered := pattern_cells.element_columns(table, surface):
        return numbered
    if any(len(family) > 2 for family in numbered_columns(table.names)):
        return []
    roles = {column: role_of(table.names[column]) for column in table.columns}
    if Role.RECEIVED in roles.values():
        return []
    spelt = [column for column, role in roles.items() if role is Role.PATTERN_STRING]
    if len(roles) < surface.elements or spelt:
        fitting = [k for k in spelt or roles if are_mostly_patterns(table.sample[k][:20], surface)]
        if len(roles) == 2 and not spelt and not table.has_header:
            return table.columns[1:] if len(fitting) != 1 else fitting
        if len(fitting) > 1 and not spelt:
            fitting = [k for k in fitting if roles[k] not in (Role.PATTERN, Role.COUNTER)]
        if len(fitting) == 1 or (fitting and spelt):
            return fitting[:1]
        if len(spelt) == 1 or len(roles) <= 2:
            return spelt[:1] or table.columns[-1:]
    plain = [column for column, role in roles.items() if role is Role.UNKNOWN]
    if len(plain) == surface.elements + 1 == len(roles):
        return plain[1:]
    return plain if len(plain) == surface.elements else []


def _id_column(table: Table, state_columns: list[int]) -> list[int]:
    others = sorted(set(table.columns) - set(state_columns))
    for role in (Role.PATTERN, Role.COUNTER, Role.UNKNOWN):
        found = [column for column in others if role_of(table.names[column]) is role]
        if len(found) > 1 and any(table.sample[k] != table.sample[found[0]] for k in found):
            raise InputError(
                f"{table.path} could have its ids in {table.titles(found)}. "
                "Call one of them pattern_id, and rename or delete the rest."
            )
        if found:
            return found[:1]
    return others if len(others) == 1 and others[0] < state_columns[0] else []


def _starts_with_numbering(table: Table, columns: list[int], surface: Surface) -> bool:
    """Return whether the first row is a header of bare numbers, as pandas writes for an array."""
    first = [table.sample[column][:1] for column in columns]
    counting = any(first == [[str(start + k)] for k in range(len(columns))] for start in (0, 1))
    return not table.has_header and counting and len(columns) > surface.levels


def _shape_fault(table: Table, surface: Surface) -> str:
    size = surface_name(surface)
    families = numbered_columns(table.names)
    if families and len(families[0]) == surface.elements:
        return (
            f"{table.at(table.head[table.layout.header or 0][0])} does not number the elements of "
            f"a {size} without gaps. Name them e0 to e{surface.elements - 1}."
        )
    found = len(families[0]) if families and len(families[0]) > 2 else len(table.columns)
    return (
        f"{table.at(table.head[table.layout.start][0])}: the patterns have the wrong length, "
        f"{found} columns where a {size} has {surface.elements} elements. "
        "Set irs.rows, irs.cols and irs.panels, or check that this is the file of patterns."
    )
