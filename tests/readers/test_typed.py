import pytest
from hypothesis import given
from hypothesis import strategies as st

from mecgeo import MecgeoError
from mecgeo.readers.typed import Field


@pytest.mark.parametrize(
    ("typed", "number"),
    [
        *(("0,9", 0.9), ("0.9", 0.9), ("15000", 15e3), ("15,000", 15e3), ("15 000", 15e3)),
        *(("1.250,5", 1250.5), ("1,250.5", 1250.5), ("1.500.000", 1.5e6), ("1.9e12", 1.9e12)),
        *(("0.125", 0.125), ("1.234", 1.234), ("", None), ("  ", None)),
    ],
)
def test_numbers_are_read_as_in_files(typed, number):
    assert Field("Capacity").read(typed) == number


@pytest.mark.parametrize(
    ("field", "typed", "words"),
    [
        (Field("Price"), "15.000", "could mean 15000 or 15"),
        (Field("Price", money=True), "1.234", "could mean 1234 or 1.2340"),
        (Field("Price"), "-4", "of 0 or more"),
        (Field("Capacity"), "10 Gbit/s", "with no unit"),
        (Field("Capacity"), "1e999", "Type a number"),
        (Field("Years", 1, 30, whole=True), "2.5", "whole number from 1 to 30"),
    ],
)
def test_anything_else_names_the_field_and_the_remedy(field, typed, words):
    with pytest.raises(MecgeoError, match=f"“{field.label}” is .*{words}"):
        field.read(typed)


@given(st.decimals(0, 10**7, places=3).map(float), st.booleans(), st.booleans())
def test_what_a_field_shows_reads_back_as_the_same(value, percent, money):
    field = Field("Any", percent=percent, money=money)
    assert field.read(field.text(value)) == pytest.approx(value, rel=1e-12)
