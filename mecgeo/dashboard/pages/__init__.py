"""One module for each page, with a `draw(state)` that `frame.run` calls."""
