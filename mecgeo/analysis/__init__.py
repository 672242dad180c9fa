"""Questions asked of plans: comparison, edits, failure, sizing and studies."""
