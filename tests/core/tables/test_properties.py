"""One table in random mixes of forms gives the same numbers, and no damage ends in a traceback."""

import contextlib
import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose

from meterlab import InputError, Table, write_table
from meterlab.spec.glossary import UNITS
from meterlab.tables.channels import overloads
from meterlab.tables.reading import TableReader
from meterlab.tables.writing import TableWriter
from meterlab.units.conversion import parse_quantity

# Each quantity's names, and its units with their scales and offsets.
QUANTITIES = {
    "frequency": (["Freq", "frequency"], {"Hz": (1, 0), "rpm": (1 / 60, 0)}),
    "temperature": (["Temp", "Temperature"], {"°C": (1, 273.15), "degF": (1 / 1.8, 459.67 / 1.8)}),
    "pressure": (["Pressure", "Press"], {"kPa": (1e3, 0), "barg": (1e5, 101_325)}),
    "volume_flow": (["Flow Rate", "volume_flow"], {"GPM": (3.785411784e-3 / 60, 0), "m³/h": (1 / 3600, 0)}),
    "k_factor": (["K-Factor"], {"pulses/L": (1e3, 0)}),
    "kinematic_viscosity": (["Visc"], {"cSt": (1e-6, 0), "mm2/s": (1e-6, 0)}),
}


def is_reading(cents):
    """A number such as 9999.99 is an instrument's code for no reading, which is tested with the overloads."""
    return cents / 100 not in overloads._CODES


@st.composite
def tables(draw):
    """A file's bytes, and the SI columns that it holds."""

    def pick(*options):
        return draw(st.sampled_from(options))

    separator, decimal = pick(",", ";", "\t"), pick(".", ",")
    marks = str.maketrans({".": decimal, ",": pick("", " ", "\xa0", "." if decimal == "," else ",")})
    style, case, pad = pick("{} [{}]", "{} ({})", "{}_{}", "row"), pick(str, str.upper, str.lower), pick("", " ")
    count, columns, expected = draw(st.integers(1, 6)), [], {}
    for quantity in draw(st.lists(st.sampled_from(list(QUANTITIES)), min_size=1, unique=True)):
        name, unit = pick(*QUANTITIES[quantity][0]), pick(*QUANTITIES[quantity][1])
        cents = st.integers(-(10**5), 10**9).filter(is_reading) | st.sampled_from(["N/A", "#DIV/0!"])
        cells = draw(st.lists(cents, min_size=count, max_size=count))
        scale, offset = QUANTITIES[quantity][1][unit]
        expected[quantity] = [np.nan if isinstance(c, str) else c / 100 * scale + offset for c in cells]
        head = [name, unit] if style == "row" else [style.format(name, unit)]
        columns.append(
            [*map(case, head), *(c if isinstance(c, str) else f"{c / 100:,.2f}".translate(marks) for c in cells)]
        )
    if pick(False, True):
        columns.insert(pick(0, 1, len(columns)), [""] * len(columns[0]))
    rows = [[pad + cell + pad for cell in row] for row in zip(*columns, strict=True)]
    rows.insert(draw(st.integers(0, len(rows))), pick([], [""] * len(columns)))
    titles = pick([], [["Calibration of FT-101, bay 2"]], [["Serial", "12345"], ["Date", "2025-03-04"], []])
    text = io.StringIO()
    quoting = pick(csv.QUOTE_MINIMAL, csv.QUOTE_ALL)
    csv.writer(text, delimiter=separator, lineterminator=pick("\n", "\r\n", "\r"), quoting=quoting).writerows(
        titles + rows
    )
    return text.getvalue().encode(pick("utf-8", "utf-8-sig", "utf-16", "cp1252")), expected


@settings(max_examples=100)
@given(tables())
def test_any_mix_of_forms_gives_the_same_numbers(read, table):
    data, expected = table
    found = read(data)
    for name, values in expected.items():
        assert_allclose(found[name], values, rtol=1e-12, atol=1e-12)


@pytest.fixture(scope="module")
def samples(tmp_path_factory):
    folder = tmp_path_factory.mktemp("samples")
    for suffix in (".xlsx", ".parquet"):
        write_table(Table({"frequency": [1.5, 2.5], "note": ["a", "b"]}), folder / f"a{suffix}", units="si")
    return [
        (folder / "a.xlsx").read_bytes(),
        (folder / "a.parquet").read_bytes(),
        b'Date;Time;Freq;note\n;;Hz;\n13/04/2025;1:02:03 PM;1,5;"a;b"\n14/04/2025;1:02:04 PM;1.234,5;\n',
        b"time,pulses\n2025-03-04T01:02:03.5Z,1\n2025-03-04T01:02:04Z,2\n",
        b"LabVIEW Measurement\nX_Columns\tNo\nDate\t2025/03/04\nTime\t10:00:00\n"
        b"X0\t0\nDelta_X\t1\nX_Value\tpulses\n\t1\n",
    ]


DAMAGE = st.binary(max_size=4) | st.sampled_from([b'"', b",", b";", b"\n", b"\t", b"[", b"1e999", b"^*$", b"\0", b"#"])


@settings(max_examples=120)
@given(st.data())
def test_damage_never_ends_in_a_traceback(samples, tmp_path_factory, data):
    damaged = bytearray(data.draw(st.sampled_from(samples) | tables().map(lambda table: table[0])))
    for _ in range(data.draw(st.integers(1, 4))):
        at = data.draw(st.integers(0, len(damaged)))
        damaged[at : at + data.draw(st.sampled_from([0, 1, 4, 10_000]))] = data.draw(DAMAGE)
    folder = tmp_path_factory.getbasetemp()
    (folder / "damaged").write_bytes(damaged)
    with contextlib.suppress(InputError):
        reader = TableReader(folder / "damaged")
        binding = reader.bind(UNITS)
        with TableWriter(folder / data.draw(st.sampled_from(["o.csv", "o.json", "o.parquet"])), "us") as writer:
            for batch in reader.batches(binding):
                columns = batch.columns(binding)
                assert all(values.shape == (batch.rows,) and not np.isinf(values).any() for values in columns.values())
                writer.write(Table(columns), batch.frame)


@settings(max_examples=200)
@given(st.text("mkgsPaFC°degpsi13^-*/(). %²µ_", max_size=12), st.sampled_from(sorted(set(UNITS.values()))))
def test_any_unit_is_converted_or_refused(unit, si):
    with contextlib.suppress(InputError):
        assert np.isfinite(parse_quantity(f"1 {unit}", si))
