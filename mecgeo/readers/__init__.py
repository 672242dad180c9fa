"""Planners' files, as they are, into a Network. docs/inputs.md describes formats and limits."""

from mecgeo.readers.errors import OptionNeededError
from mecgeo.readers.formats.sources import Source, Upload
from mecgeo.readers.inputs import read_inputs
from mecgeo.readers.options import ReadOptions, read_options
from mecgeo.readers.places.assignment import (
    ASSIGNMENT_OPTIONS,
    grouping_columns,
    read_assignment,
    with_servers_of,
)
from mecgeo.readers.places.named_sites import with_named_sites
from mecgeo.readers.places.own_columns import likely_columns
from mecgeo.readers.reading import FilePreview, Reading, preview
from mecgeo.readers.study import read_study

__all__ = [
    "ASSIGNMENT_OPTIONS",
    "FilePreview",
    "OptionNeededError",
    "ReadOptions",
    "Reading",
    "Source",
    "Upload",
    "grouping_columns",
    "likely_columns",
    "preview",
    "read_assignment",
    "read_inputs",
    "read_options",
    "read_study",
    "with_named_sites",
    "with_servers_of",
]
