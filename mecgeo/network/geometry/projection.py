"""A flat map in metres around a network, wherever on the Earth it lies."""

from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numpy as np
import pyproj
from scipy.spatial import KDTree

from mecgeo.model import Floats
from mecgeo.network.geometry.distance import EQUATOR_KM, cartesian


def centre_of(lonlat: Floats) -> tuple[float, float]:
    """Return the middle of some places, which for 179° E and 179° W is on the 180th meridian."""
    lon, lat = np.radians(lonlat).T
    x, y = (np.cos(lat) * np.cos(lon)).mean(), (np.cos(lat) * np.sin(lon)).mean()
    middle = np.degrees([np.arctan2(y, x), np.arctan2(np.sin(lat).mean(), np.hypot(x, y))])
    return float(middle[0]), float(middle[1])


@dataclass(frozen=True)
class LocalProjection:
    """Stereographic: it keeps angles and circles, and scale within 0.2% up to 500 km out."""

    centre: tuple[float, float]

    @classmethod
    def around(cls, lonlat: Floats) -> Self:
        """Centre a projection on some places.

        It cannot show the point opposite its centre. For places all over the Earth, that point is
        put in the widest gap between them.
        """
        centre, points = np.array([centre_of(lonlat)]), cartesian(lonlat)
        if (points @ cartesian(centre)[0]).min() < -0.5 * EQUATOR_KM**2:
            options = np.mgrid[-175:180:10, -85:90:10].reshape(2, -1).T.astype(np.float64)
            centre = options[[KDTree(points).query(-cartesian(options))[0].argmax()]]
        return cls((float(centre[0, 0]), float(centre[0, 1])))

    @property
    def crs(self) -> pyproj.CRS:
        """The projection as GeoPandas takes it."""
        return self._proj.crs

    def forward(self, lonlat: Floats) -> Floats:
        """Turn rows of degrees into metres east and north of the centre."""
        return np.column_stack(self._proj(lonlat[:, 0], lonlat[:, 1]))

    def inverse(self, xy: Floats) -> Floats:
        """Turn rows of metres into degrees, with longitudes from -180 to 180."""
        return np.column_stack(self._proj(xy[:, 0], xy[:, 1], inverse=True))

    @cached_property
    def _proj(self) -> pyproj.Proj:
        lon, lat = self.centre
        return pyproj.Proj(proj="stere", lon_0=round(lon, 6), lat_0=round(lat, 6), datum="WGS84")
