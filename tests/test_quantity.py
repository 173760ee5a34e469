import pytest
import quantities as pq
from hypothesis import given
from hypothesis import strategies as st

import neotuning as nt


@pytest.mark.parametrize(
    "given_as", ["65ms", " 65 MS ", "0.065s", "6.5e4us", "65000 µs", 65 * pq.ms, 0.065 * pq.s]
)
def test_a_time_means_the_same_in_any_unit(given_as):
    assert nt.Seconds.parse(given_as) == 0.065


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (65, "has no unit"),
        ("65", "has no unit"),
        ("65 Hz", "is not a time"),
        ("0,065s", "is not a time"),
        (65 * pq.Hz, "is not one time"),
        ([1, 2] * pq.s, "is not one time"),
        ("1e999s", "not finite"),
    ],
)
def test_what_is_not_a_time_is_refused(value, message):
    with pytest.raises(nt.InputError, match=message):
        nt.Seconds.parse(value)


@given(st.integers(-(10**12), 10**12))
def test_a_time_survives_being_written_and_read(nanoseconds):
    time = nt.Seconds.parse(f"{nanoseconds}e-9 s")
    assert nt.Seconds.parse(str(time)) == time
