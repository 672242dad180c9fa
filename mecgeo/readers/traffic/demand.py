"""From the records of demand files to the Demand of some cells."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy import sparse

from mecgeo.model import Floats, Ints, MecgeoError, counted, listing, matrices
from mecgeo.model.types import Flags
from mecgeo.network.demand.gravity import gravity_periods
from mecgeo.network.network import Demand, Period, Places
from mecgeo.readers import limits
from mecgeo.readers.errors import OptionNeededError, examples
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.traffic.periods import PeriodSplit, split_records
from mecgeo.readers.traffic.records import Records, in_one_unit
from mecgeo.readers.values.finder import Finder
from mecgeo.readers.values.ids import IdIndex
from mecgeo.readers.values.times import time_columns
from mecgeo.wording import percent


def build_demand(
    files: Sequence[Records], cells: Places, finder: Finder, options: ReadOptions
) -> Demand:
    """Match records to cells and sum them, within each period if there are periods."""
    if len({each.destination is None for each in files}) > 1:
        raise MecgeoError(
            "Some demand files hold pairs of cells and others loads of single cells. "
            "Give only one kind."
        )
    files, source = in_one_unit(files, None), listing(each.table.name for each in files)
    pairs = _joined([matched(each, finder, cells, "demand") for each in files])
    split = split_records(files, options)
    amounts = _joined([each.amounts for each in files])
    kept = (pairs >= 0).all(axis=0) & (amounts > 0)
    if not kept.any():
        raise MecgeoError(f"{source}: all demand is 0. Check the amount column.")
    is_loads = files[0].destination is None
    limits.check_demand_periods(len(split.labels), len(cells), modelled=is_loads)
    tables = _sums(
        pairs, amounts, np.where(kept, _joined(split.codes), -1), split.lengths, len(cells)
    )
    del pairs
    busy = sum((each.sum(axis=0) + each.sum(axis=1) for each in tables), np.zeros(len(cells)))
    _warn_of_idle(files[0], busy == 0, cells)
    unit = files[0].unit if len({each.unit for each in files}) == 1 else ""
    if is_loads:
        loads = np.array([each.diagonal() for each in tables])
        rates, description = gravity_periods(cells.lonlat, loads, options.gravity(), source)
        demand = Demand(rates[0], description, modelled=True)
    else:
        rates, reading = _undirected(tables, files[0], options.direction)
        demand = Demand(rates[0], f"Demand from {source}, read as {reading}.")
    return _with_periods(replace(demand, unit=unit), rates, split)


def build_handovers(
    files: Sequence[Records], cells: Places, finder: Finder, options: ReadOptions
) -> sparse.csr_array:
    """Sum the handovers between each two cells, in both directions and over all times."""
    for each in files:
        if each.destination is None:
            raise each.table.ask(
                "handovers need a column for the cell that is left and one for the cell that is "
                "entered. Name both.",
                "destination_column",
                each.table.columns,
            )
        if each.by_row and time_columns(each.table):
            each.table.note("its handovers are summed over time.")
    pairs = np.concatenate([matched(each, finder, cells, "handovers") for each in files], axis=1)
    amounts = np.concatenate([each.amounts for each in files])
    kept = (pairs >= 0).all(axis=0) & (amounts > 0)
    if not kept.any():
        raise MecgeoError(f"{files[0].table.name}: all handovers are 0. Check the amount column.")
    tables = _sums(pairs, amounts, np.where(kept, 0, -1), np.ones(1), len(cells))
    (matrix,), reading = _undirected(tables, files[0], options.direction or "directed")
    files[0].table.note(f"{matrices.total(matrix):,.12g} handovers, read as {reading}.")
    return matrix


def matched(records: Records, finder: Finder, cells: Places, what: str) -> Ints:
    """Return the two cells of each record, with -1 for an unknown one, and warn of those."""
    index = finder.index_for(list(dict.fromkeys(records.ids)), records.table)
    sides = (records.origin, records.destination or records.origin)
    pairs = np.array([side.look_up(index).astype(np.int32) for side in sides])
    lost = (pairs[0] < 0) | (pairs[1] < 0)
    if not lost.any() or not (records.ids or records.destination):
        return pairs
    unknown = dict.fromkeys(
        side.distinct[code] if code >= 0 else "(empty)"
        for side, found in zip(sides, pairs, strict=True)
        for code in np.unique(side.codes[found < 0])[:1_000]
    )
    count = int((index.find(set(records.ids)) < 0).sum()) + ("(empty)" in unknown)
    total = np.nansum(records.amounts)
    share = np.nansum(records.amounts[lost]) / total if total else lost.mean()
    text = (
        f"{counted(lost.sum(), 'row' if records.by_row else 'value')} with {percent(share)} of the "
        f"{what}, naming {counted(count, 'unknown cell')} "
        f"({examples(list(unknown)[:5])}{', …' * (count > 5)})"
    )
    # An operator's export may well cover more than the region that is planned.
    is_wider = what != "demand" and len(np.unique(pairs[pairs >= 0])) > 0.75 * len(cells)
    if share > 0.5 and not (is_wider or _are_excluded(records.ids, index, finder)):
        raise OptionNeededError(
            f"{records.table.name} has {text}. The cells' ids are like "
            f"{examples(cells.ids[:3])}, so the id column is probably wrong. Name the right one.",
            option="id_column",
            choices=cells.columns.columns,
        )
    records.table.warn(f"left out {text}.{_off_by_one(records.ids, cells.ids)}")
    return pairs


def _are_excluded(used: list[str], index: IdIndex, finder: Finder) -> bool:
    """Whether the ids are right, and most only name cells that were left out on request."""
    is_known = index.find(used) >= 0
    others = [name for name, known in zip(used, is_known, strict=True) if not known]
    return bool(is_known.any()) and IdIndex(finder.excluded).share(others) > 0.5


def _warn_of_idle(records: Records, idle: Flags, cells: Places) -> None:
    if idle.any():
        lack = "demand" if records.destination else "load, and so no demand"
        records.table.warn(
            f"{idle.sum():,} of the {len(cells):,} cells have no {lack} "
            f"({examples(np.array(cells.ids, dtype=object)[idle])})."
        )


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)


def _off_by_one(used: list[str], ids: Sequence[str]) -> str:
    """Nearly all ids match when one file counts from 0 and the other from 1, but wrongly."""
    for first in (0, 1):
        own, shifted = ({str(n + start) for n in range(len(ids))} for start in (first, 1 - first))
        if set(ids) == own and set(used) <= shifted and not set(used) <= own:
            return (
                f" It seems to count cells from {1 - first}, while their ids count from {first}. "
                "If so, all of its demand is at the wrong cells: renumber one of the files."
            )
    return ""


def _sums(
    pairs: Ints, amounts: Floats, period: Ints, lengths: Floats, cells: int
) -> list[sparse.csr_array]:
    """Return each period's rate from cell to cell, without the records of period -1.

    Sorting first makes the order of the rows irrelevant.
    """
    order = np.lexsort((amounts, period))
    stops = np.cumsum(np.bincount(period + 1, minlength=len(lengths) + 1))[:-1]
    tables = []
    for rows, length in zip(np.split(order, stops)[1:], lengths, strict=True):
        summed = sparse.coo_array((amounts[rows], tuple(pairs[:, rows])), shape=(cells, cells))
        tables.append(matrices.square_matrix("demand", summed))
        tables[-1].data /= length
    return tables


def _undirected(
    tables: list[sparse.csr_array], records: Records, direction: str | None
) -> tuple[list[sparse.csr_array], str]:
    symmetric = all(matrices.is_symmetric(each) for each in tables)
    records.table.chosen["direction"] = direction or ("symmetric" if symmetric else "directed")
    if direction == "directed" or (direction is None and not symmetric):
        reading = "directed: the two directions of each pair are added"
        return [matrices.add_directions(each) for each in tables], reading
    if symmetric:
        return tables, "symmetric: both directions are equal, so each pair counts once"
    mirrored, differing = zip(*map(_mirrored, tables), strict=True)
    if sum(differing):
        records.table.warn(
            f"read as symmetric, but the two directions of {counted(sum(differing), 'pair')} "
            "differ. Their mean was taken."
        )
    return list(mirrored), "symmetric, as asked: each pair counts once"


def _mirrored(table: sparse.csr_array) -> tuple[sparse.csr_array, int]:
    """Give each pair the one direction that is listed, or the mean of the two."""
    both, listed = matrices.add_directions(table), matrices.add_directions(table.sign())
    both.data /= listed.data
    return both, ((table != table.T).multiply(listed > 1)).count_nonzero() // 2


def _with_periods(demand: Demand, rates: list[sparse.csr_array], split: PeriodSplit) -> Demand:
    if not split.description:
        return demand
    shares = split.lengths / split.lengths.sum()
    mean = sum((s * r for s, r in zip(shares[1:], rates[1:], strict=True)), shares[0] * rates[0])
    periods = tuple(map(Period, split.labels, rates, split.lengths.tolist()))
    return replace(
        demand,
        matrix=matrices.square_matrix("demand", mean),
        description=f"{demand.description} It has {counted(len(periods), 'period')}, "
        f"{split.description}.",
        unit=f"{demand.unit or 'units'} per {split.per or 'period'}",
        periods=periods,
    )
