"""Places for server labels at which they cover neither each other nor a server."""

import numpy as np

from mecgeo.model import Floats

_ANGLES = np.radians([90, 270, 0, 180, 45, 135, 315, 225, 20, 160, 340, 200, 70, 110, 290, 250])
_RINGS = 24


def place_labels(points: Floats, sizes: Floats, marker: float, frame: Floats) -> Floats:
    """Return each label's centre: the nearest free spot inside a frame that starts at 0, 0.

    `sizes` holds each label's width and height, and `marker` the radius of a server's dot.
    """
    centres, halves = points.copy(), np.full(points.shape, marker)
    directions = np.column_stack([np.cos(_ANGLES), np.sin(_ANGLES)])
    to_box = directions / np.abs(directions).max(axis=1, keepdims=True)
    for point, size in zip(points, sizes, strict=True):
        half = size / 2
        rings = np.arange(_RINGS)[:, None, None] * half[1] * directions
        spots = (point + to_box * (half + marker + 0.5) + rings).reshape(-1, 2)
        clashes = (np.abs(spots[:, None] - centres) < halves + half).all(axis=2).sum(axis=1)
        outside = ((spots < half) | (spots > frame - half)).any(axis=1)
        best = spots[np.argmin(clashes + outside * len(centres))]
        centres, halves = np.vstack([centres, best]), np.vstack([halves, half])
    return centres[len(points) :]
