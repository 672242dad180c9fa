"""The program that places a failed server's cells in the room that the others have left."""

import numpy as np

from mecgeo.model import Floats, Ints
from mecgeo.solver.programs.highs import Limits, minimise
from mecgeo.solver.programs.program import Program, picking
from mecgeo.threads import Advance

_MOST_ENTRIES = 20_000
_LIMITS = Limits(nodes=50, gap=0.2)


def place_all(reach: Floats, sizes: Floats, room: Floats, advance: Advance) -> Ints | None:
    """A near server for every cell, if the program is small and finds them, up to its rounding.

    `reach` is cells x servers, and infinite where a cell may not go. `sizes` and `room` are by
    cell and by server, and then by period.
    """
    cell, server = np.nonzero(np.isfinite(reach))
    too_much = (sizes.sum(axis=0) > room[np.unique(server)].sum(axis=0)).any()
    if too_much or len(cell) * sizes.shape[1] > _MOST_ENTRIES:
        return None
    program, by_server, scale = Program(), picking(server, len(room)).T, sizes.max()
    program.add_variables("assigned", len(cell), whole=True)
    program.add_constraints("one server a cell", {"assigned": picking(cell, len(reach)).T}, 1, 1)
    for period, (size, left) in enumerate(zip(sizes.T / scale, room.T / scale, strict=True)):
        program.add_constraints(f"room {period}", {"assigned": by_server * size[cell]}, high=left)
    spread = reach[cell, server] * (sizes[cell].mean(axis=1) / scale + 1e-6)
    values = minimise(program, {"assigned": spread}, _LIMITS, advance).values
    return None if values is None else server[values["assigned"] > 0.5]
