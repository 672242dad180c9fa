"""True distances on the WGS 84 ellipsoid.

The ellipsoid is a sphere flattened along its axis. A distance here is the arc on that sphere,
shortened by as much as the flattening shortens its chord. That is within 0.02% of the geodesic up
to 5,000 km and within 0.2% anywhere, and cheap enough for a hundred million pairs.
"""

import numpy as np
from scipy.spatial.distance import cdist

from mecgeo.model import Floats
from mecgeo.threads import parallel_map

EQUATOR_KM = 6378.137
_AXIS_RATIO = 1 - 1 / 298.257223563
_PAIRS_AT_ONCE = 65_536


def kilometres(origins: Floats, destinations: Floats) -> Floats:
    """Return origins x destinations distances between rows of longitude and latitude.

    >>> kilometres(np.array([[179.5, 0.0]]), np.array([[-179.5, 0.0]])).round(1).tolist()
    [[111.3]]
    """
    starts, ends = _on_sphere(origins), _on_sphere(destinations)
    result = np.empty((len(starts), len(ends)))
    step = max(1, _PAIRS_AT_ONCE // max(1, len(ends)))

    def fill(first: int) -> None:
        block = starts[first : first + step]
        result[first : first + step] = _arcs(cdist(block, ends), block[:, 2:] - ends[:, 2])

    parallel_map(fill, range(0, len(starts), step))
    return result


def cartesian(lonlat: Floats) -> Floats:
    """Return Earth-centred x, y and z in km, in which near places are near on any meridian."""
    return _on_sphere(lonlat) * (EQUATOR_KM * np.array([1, 1, _AXIS_RATIO]))


def between(starts: Floats, ends: Floats) -> Floats:
    """Return row-by-row distances over the surface between `cartesian` positions."""
    steps = (starts - ends) / (EQUATOR_KM * np.array([1, 1, _AXIS_RATIO]))
    return _arcs(np.sqrt(np.einsum("...i,...i", steps, steps)), steps[..., 2])


def _on_sphere(lonlat: Floats) -> Floats:
    lon, lat = np.radians(np.asarray(lonlat, dtype=np.float64)).T
    reduced = np.arctan2(_AXIS_RATIO * np.sin(lat), np.cos(lat))
    ring = np.cos(reduced)
    return np.stack([ring * np.cos(lon), ring * np.sin(lon), np.sin(reduced)], axis=-1)


def _arcs(chords: Floats, rises: Floats) -> Floats:
    """Turn chords of the unit sphere, and their extent along its axis, into km. Overwrites both."""
    rises /= chords + 1e-300
    rises *= rises
    rises *= _AXIS_RATIO**2 - 1
    rises += 1
    chords *= 0.5
    np.arcsin(np.minimum(chords, 1.0, out=chords), out=chords)
    chords *= np.sqrt(rises, out=rises)
    chords *= 2 * EQUATOR_KM
    return chords
