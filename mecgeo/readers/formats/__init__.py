"""One parser for each format. Each sees only the bytes of the upload and returns a Table."""
