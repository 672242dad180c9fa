"""Bills, what more money buys, and roll-outs over the years."""
