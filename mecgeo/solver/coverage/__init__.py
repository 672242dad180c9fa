"""Service levels: a share of the traffic within a limit, the highest share, the least distance."""
