"""One plan or two: findings, bounds, inspection, edits and comparison."""
