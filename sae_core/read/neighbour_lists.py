"""The user's own neighbours: a two-column list of id pairs, GAL or GWT."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from sae_core.ground import limits
from sae_core.ground.array_types import Ints, Texts
from sae_core.ground.file import File, file_name, read_bytes, suffix
from sae_core.ground.notices import InputError, Notices, counted, quoted
from sae_core.read.cells import ids
from sae_core.read.files import text
from sae_core.read.formats import Source, read_table, table_format


@dataclass(frozen=True)
class NeighbourList:
    """An island may be listed as its own neighbour."""

    name: str
    ids: Texts  # each once, since a long list is slow to look up
    pairs: Ints  # 2 × pairs: places among those ids


def read_neighbours(source: Source, areas: Texts, notices: Notices) -> NeighbourList:
    if isinstance(source, File) and suffix(source) in (".gal", ".gwt"):
        name = file_name(source)
        lines = [line.split() for line in text.decode(read_bytes(source), source, notices)[0].splitlines()]
        pairs = _gal(lines, name) if suffix(source) == ".gal" else _gwt(lines, name, notices)
        if not pairs:
            raise InputError(f"{quoted(name)} lists no neighbours. Check the file.")
        focal, neighbour = np.array(pairs, dtype=object).T
    else:
        name, focal, neighbour = _pairs(source, areas, notices)
    limits.require(len(focal), limits.NEIGHBOUR_PAIRS, f"Pairs in {quoted(name)}", "Give each area fewer.")
    places, distinct = pd.factorize(np.concatenate([focal, neighbour]))
    return NeighbourList(name, distinct, places.reshape(2, -1))


def ids_of_rows(numbers: Texts, in_file_order: Texts) -> Texts | None:
    """The areas that row numbers stand for, counted from 0 if there is a 0 and else from 1; None if they cannot be."""
    rows = np.array([_count(number) for number in numbers])
    rows -= 0 not in rows
    return in_file_order[rows] if rows.min() >= 0 and rows.max() < len(in_file_order) else None


def _pairs(source: Source, areas: Texts, notices: Notices) -> tuple[str, Texts, Texts]:
    table = read_table(source, "the neighbours")
    notices.merge(table.notices)
    if len(table.columns) not in (2, 3):
        raise InputError(
            f"{quoted(table.name)} has {counted(len(table.columns), 'column')}. "
            "A neighbour list has two, with one pair of area ids a row; GAL and GWT files are read too."
        )
    ends = [table.distinct(column) for column in table.columns[:2]]
    focal, neighbour = (texts[places] for places, texts in ends)
    table.refuse(focal == "", table.columns[0], "an empty id", "Fill in or remove those rows.")
    neighbour = np.where(neighbour == "", focal, neighbour)
    if len(table.columns) == 3:
        neighbour = np.where(table.numbers(table.columns[2], notices) == 0, focal, neighbour)
        _weights_unused(table.name, notices)
    if isinstance(source, File) and table_format(source) != "parquet":
        known = {*areas.tolist(), *(text for _, texts in ends for text in texts.tolist() if text)}
        if not {ids.id_key(column) for column in table.columns[:2]}.isdisjoint(map(ids.id_key, known)):
            # The list has no header: what was taken for one is its first pair.
            focal, neighbour = np.append(focal, table.columns[0]), np.append(neighbour, table.columns[1])
    return table.name, focal, neighbour


def _weights_unused(name: str, notices: Notices) -> None:
    notices.info("weights-unused", f"Only who neighbours whom is taken from {quoted(name)}, not its weights.")


def _broken(name: str, line: int, expected: str) -> InputError:
    return InputError(f"{quoted(name)} is damaged or cut short: line {line} should hold {expected}. Export it again.")


def _count(word: str) -> int:
    return int(word) if word.isascii() and word.isdigit() and len(word) < 10 else -1


def _gal(lines: list[list[str]], name: str) -> list[tuple[str, str]]:
    header = lines[0] if lines else []
    expected = _count(header[min(1, len(header) - 1)]) if header else -1
    if expected < 0:
        raise _broken(name, 1, "the number of areas")
    rest = iter([(number, words) for number, words in enumerate(lines[1:], 2) if words])
    pairs, seen = [], 0
    for number, words in rest:
        if len(words) != 2 or _count(words[1]) < 0:
            raise _broken(name, number, "an area id and its number of neighbours")
        listed = next(rest, (0, []))[1] if _count(words[1]) else []
        if len(listed) != _count(words[1]):
            raise _broken(name, number + 1, counted(_count(words[1]), "neighbour"))
        pairs += [(words[0], other) for other in listed or words[:1]]
        seen += 1
    if seen != expected:
        raise _broken(name, 1, f"the number of areas listed, which is {seen}")
    return pairs


def _gwt(lines: list[list[str]], name: str, notices: Notices) -> list[tuple[str, str]]:
    start = 0 if lines and len(lines[0]) == 3 and lines[0][0] != "0" else 1
    for number, words in enumerate(lines[start:], start + 1):
        if words and len(words) != 3:
            raise _broken(name, number, "two area ids and a weight")
    _weights_unused(name, notices)
    return [(words[0], words[1]) for words in lines[start:] if words]
