"""Places for server labels at which they cover neither each other nor a server."""

import numpy as np

from mecgeo.model import Floats

_RINGS = 40


def place_labels(points: Floats, sizes: Floats, marker: float, frame: Floats) -> Floats:
    """Return each label's centre: the nearest free spot inside a frame that starts at 0, 0.

    `sizes` holds each label's width and height, and `marker` the radius of a server's dot.
    """
    centres, halves = points.copy(), np.full(points.shape, marker, dtype=float)
    for point, half in zip(points, sizes / 2, strict=True):
        best = _ring(point, half, marker, 0)[0]
        for ring in (_ring(point, half, marker, step) for step in range(_RINGS)):
            near = (np.abs(centres - point) < np.abs(ring - point).max(0) + halves + half).all(1)
            covers = (np.abs(ring[:, None] - centres[near]) < halves[near] + half).all(axis=2)
            free = ~covers.any(axis=1) & ((ring >= half) & (ring <= frame - half)).all(axis=1)
            if free.any():
                best = ring[free.argmax()]
                break
        centres, halves = np.vstack([centres, best]), np.vstack([halves, half])
    return centres[len(points) :]


def _ring(point: Floats, half: Floats, marker: float, ring: int) -> Floats:
    """Spots around a point, from straight above. Ring 0 just clears the dot."""
    angles = np.linspace(0, 2 * np.pi, 8 + 4 * ring, endpoint=False)
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    to_box = directions / np.abs(directions).max(axis=1, keepdims=True)
    return point + to_box * (half + marker + 0.5) + ring * half[1] * directions
