"""The unit of lengths that state none and are too large for km. A GIS measures in its own."""

from mecgeo.network.units import LENGTH, Unit
from mecgeo.readers.errors import quoted
from mecgeo.readers.options import ReadOptions
from mecgeo.readers.values.crs import parse_crs
from mecgeo.readers.values.table import Table

_METRES, _FEET = Unit("m", LENGTH, 1e-3), Unit("ft", LENGTH, 0.0003048)
_LEAST_RATIO, _MEASURED_RATIO = 0.9, 1.1
"""A length beside that on the map: the least, and the most if it was measured there."""


def small_unit(table: Table, column: str, options: ReadOptions, per_km: float) -> Unit:
    """Return metres or the coordinate system's unit, whichever fits `per_km` to a km of the map."""
    units = [_METRES]
    for name in filter(None, (options.link_crs or table.crs, options.node_crs, options.crs)):
        if (crs := parse_crs(name)) and crs.is_projected:
            axis = crs.axis_info[0]
            units.append(Unit(axis.unit_name, LENGTH, axis.unit_conversion_factor / 1000))
    fitting = [each for each in units if per_km * each.size >= _LEAST_RATIO]
    unit = min(fitting, key=lambda each: each.size, default=_METRES)
    # Lines keep their lengths in feet when they are exported in degrees.
    if unit is _METRES and _LEAST_RATIO <= per_km * _FEET.size <= _MEASURED_RATIO:
        table.warn(
            f"{quoted(column)} was read in feet, as it then matches the map. If it is in metres, "
            "end its header in m."
        )
        return _FEET
    return unit
