"""Where to put servers' labels so that none covers another, or a server's dot."""

import numpy as np

from mecgeo.model import Floats

_RINGS = 40
_CLEAR = 3
"""A label this many radii from every other dot cannot be taken for one of theirs."""


def place_labels(points: Floats, sizes: Floats, marker: float, frame: Floats) -> Floats:
    """Return each label's centre: the nearest free spot inside a frame that starts at 0, 0.

    `sizes` holds each label's width and height, and `marker` the radius of a server's dot.
    A label for which the frame has no room goes above its dot.
    """
    centres = free_spots(points, sizes, marker, frame, _RINGS)
    return np.where(np.isnan(centres), points + (sizes / 2 + marker) * (0, 1), centres)


def free_spots(points: Floats, sizes: Floats, marker: float, frame: Floats, rings: int) -> Floats:
    """As `place_labels`, but NaN for a label that finds no room within so many rings of spots.

    Points beyond those that have a size get no label, and are only kept clear.
    """
    centres = np.vstack([points, np.full(sizes.shape, np.nan)])
    halves = np.vstack([np.full(points.shape, marker, dtype=float), sizes / 2])
    for label, (point, half) in enumerate(zip(points, sizes / 2, strict=False), len(points)):
        for step in range(rings):
            # Near the edge a label slides inwards; if it then covers its dot, the spot is not free.
            ring = np.clip(_ring(point, half, marker, step), half, frame - half)
            near = (np.abs(centres - point) < np.abs(ring - point).max(0) + halves + half).all(1)
            covers = (np.abs(ring[:, None] - centres[near]) < halves[near] + half).all(axis=2)
            free = ~covers.any(axis=1)
            if free.any():
                others = np.delete(points, label - len(points), axis=0)
                centres[label] = _clearest(ring[free], half, others, _CLEAR * marker)
                break
    return centres[len(points) :]


def _clearest(spots: Floats, half: Floats, others: Floats, enough: float) -> Floats:
    """The first spot that is far enough from all other dots, or else the furthest from them."""
    gaps = np.linalg.norm((np.abs(spots[:, None] - others) - half).clip(min=0), axis=2)
    return np.asarray(spots[gaps.min(axis=1, initial=enough).argmax()])


def _ring(point: Floats, half: Floats, marker: float, ring: int) -> Floats:
    """Spots around a point, starting straight above and below. Ring 0 just clears the dot."""
    angles = np.linspace(0, 2 * np.pi, 8 + 4 * ring, endpoint=False)
    angles = angles[np.argsort(np.abs(np.sin(2 * angles)).round(6) + (angles % np.pi > 0) / 9)]
    directions = np.column_stack([np.sin(angles), np.cos(angles)])
    to_box = directions / np.abs(directions).max(axis=1, keepdims=True)
    return point + to_box * (half + marker + 0.5) + ring * half[1] * directions
