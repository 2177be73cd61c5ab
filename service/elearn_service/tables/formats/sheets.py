"""Which of a file's several tables to read."""

from collections.abc import Callable

from elearn.codes import Code
from elearn_service.tables.errors import unreadable
from elearn_service.tables.raw import Reading
from elearn_service.tables.wording import quote, quote_all


def choose_sheet(names: list[str], n_cells: Callable[[str], int], reading: Reading) -> str:
    """The one asked for, or the first, unless a later one dwarfs it as data does a cover page."""
    if (wanted := reading.options.sheet) is not None:
        return _find(wanted, names)
    sizes = {name: size for name in names if (size := n_cells(name))}
    if not sizes:
        raise unreadable("empty_file", "The file's visible tables are empty.")
    chosen = next(iter(sizes))
    for name, size in sizes.items():
        if size > 2 * sizes[chosen]:
            chosen = name
    if others := [name for name in sizes if name != chosen]:
        reading.warn(
            Code.SHEET_CHOSEN,
            f"Only the table {quote(chosen)} was read. For {quote_all(others)}, upload the file "
            "again with `sheet`.",
        )
    return chosen


def _find(wanted: str, names: list[str]) -> str:
    known = {str(position): name for position, name in enumerate(names, 1)}
    known |= {name.strip().casefold(): name for name in names}
    if (name := known.get(wanted.strip().casefold())) is None:
        message = f"The file has no table {quote(wanted)}. It has {quote_all(names)}."
        raise unreadable("unknown_sheet", message, parameter="sheet")
    return name
