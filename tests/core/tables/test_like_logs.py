"""Logs that differ only in their numbers are judged once, and each must still be read as it would be alone."""

from hypothesis import given
from hypothesis import strategies as st

from meterlab.tables.formats.delimited import dialects

HEADS = [
    ["time [s]", "f [Hz]", "T"],
    ["s", "Hz", "K"],
    ["count"],
    ["Rig 4", "7"],
    ["1", "2", "x"],
    ["a", "b", "c", ""],
    [],
]
NUMBERS = ["1", "234", "567", "-0.5", "12.345", "1e-05", "20250514080000"]


@given(
    st.lists(st.sampled_from(HEADS), max_size=3),
    st.lists(st.lists(st.sampled_from(NUMBERS), min_size=3, max_size=3), min_size=1, max_size=30),
    st.sampled_from(",;\t"),
)
def test_the_numbers_do_not_change_the_layout(head, body, separator):
    lines = [separator.join(row) for row in (*head, *body)]
    quick, whole = dialects.find_dialect(lines, None), dialects._judged(lines, None)
    assert (quick.separator, quick.layout, quick.recut) == (whole.separator, whole.layout, whole.recut)
    assert list(map(len, quick.body)) == list(map(len, whole.body))
