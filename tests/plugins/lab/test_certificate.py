"""Certificates, from the example job and from a real proving."""

import hashlib
import html
import re
import shutil
import subprocess
import sys
from xml.etree import ElementTree

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import meterlab
from meterlab_lab.certificate.content import Certificate
from meterlab_lab.certificate.dcc import digital
from meterlab_lab.certificate.elements import d_si
from meterlab_lab.certificate.layout import laid_out
from meterlab_lab.labels import rounded, significant

import strangers

NAMES = {"dcc": "https://ptb.de/dcc", "si": "https://ptb.de/si"}
MARKUP = "<b>A&B</b> #read(\"x\") $x$ *y* _z_ @w {{ 1 }} ]]> // \\u{41} -- 'q'"


@pytest.fixture
def job(examples):
    """Edit the example job: each pair is a pattern and what takes its place."""

    def edit(*changes):
        text = (examples / "certificate.toml").read_text(encoding="utf-8")
        for pattern, new in changes:
            text, count = re.subn(pattern, lambda _, new=new: new, text, flags=re.MULTILINE)
            assert count, pattern
        (examples / "certificate.toml").write_text(text, encoding="utf-8")

    return edit


def unadjusted(meter, runs):
    stage = f'[as_found]\nmeter = "{meter}"\nruns = "{runs}"\n'
    return ("adjusted = true", "adjusted = false"), (r"(?s)^\[as_found\].*", stage), ('^units = "us"', "")


def numbers(xml, stage, name, part="valueXMLList"):
    result = ElementTree.parse(xml).findall(".//dcc:measurementResult", NAMES)[stage]
    found = result.find(f".//dcc:results//dcc:quantity/dcc:name[dcc:content='{name}']/..", NAMES)
    return found.find(f".//si:{part}", NAMES).text.split()


def pdf_pages(path):
    if not shutil.which("pdftotext"):
        pytest.skip("pdftotext is not installed")
    text = subprocess.run(["pdftotext", "-layout", path, "-"], capture_output=True, encoding="utf-8", check=True).stdout
    return [" ".join(page.split()) for page in text.split("\f")[:-1]]


def test_three_forms_say_the_same_and_text_stays_text(job, cli, folder):
    pytest.importorskip("typst")
    job(('name = "Example Engine Test Facility"', f"name = '''{MARKUP} '''"), ("EXAMPLE-2026-0001", "A</style>#1"))
    assert cli("certify certificate.toml -o c.pdf -o c.html -o c.xml").code == 0
    page, pages = (folder / "c.html").read_text(encoding="utf-8"), pdf_pages("c.pdf")
    assert "<b>" not in page
    assert page.count("</style>") == 1
    for index, each in enumerate(pages):
        assert f"Certificate A</style>#1 Simulated data Page {index + 1} of {len(pages)}" in each
    assert "End of certificate A</style>#1" in pages[-1]

    flow, hertz = np.loadtxt("ft101-runs-simulated.csv", delimiter=",", skiprows=1, usecols=(0, 1)).T
    errors = numbers("c.xml", 0, "Error")
    by_hand = (100 * (60 * hertz / flow / 4000 - 1)).reshape(-1, 3).mean(axis=1)
    assert errors == [f"{each:.3f}" for each in by_hand]
    digest = hashlib.sha256((folder / "ft101-runs-simulated.csv").read_bytes()).hexdigest()
    for text in (html.unescape(page), " ".join(pages), " ".join(ElementTree.parse("c.xml").getroot().itertext())):
        for words in (MARKUP, digest, "Simulated data", "10 pass, 4 fail", "relate only to the item", *errors):
            assert words in text.replace("−", "-"), words
        assert "accredit" not in text.lower()
        assert "agreed with" not in text


def test_the_digital_certificate_is_valid_with_every_option(job, cli, dcc_schema):
    more = 'replaces = "E-1"\norder = " 7 "\nstarted = "2026-05-30"\nagreed_interval = "1 year"\nremarks = "a\\nb"'
    job(('^place = "laboratory"', f'{more}\nplace = "Pier 4"'), ("guard-band", "non-binary"))
    assert cli("certify certificate.toml -o c.xml").code == 0
    dcc_schema.validate("c.xml")
    decisions = ElementTree.parse("c.xml").find(".//dcc:conformityXMLList", NAMES).text.split()
    assert decisions[3:5] == ["pass", "conditionalPass"]


@pytest.mark.parametrize(
    ("change", "words"),
    [
        *(
            ((f"^{key} = .*", ""), f"{key}: this key is required")
            for key in ("number", "issued", "calibrated", "place")
        ),
        *(((f"^{key} = .*", ""), f"{key}: this key is required") for key in ("authorised_by", "adjusted", "rule")),
        (('^serial = "SIM-101"', ""), "item.serial: this key is required"),
        (("^environment = .*", 'environment = " "'), "method.environment: this is blank"),
        (("^reference = .*", 'reference = "0 %"'), "uncertainty.reference: no reference is exact"),
        (("^tag = .*", 'tag = "a\\u0007"'), "item.tag: the text holds the control character U+0007"),
        (("^issued = .*", "issued = 2026-05-31"), "issued: 2026-05-31 is before `calibrated`"),
        (("^issued = .*", 'issued = "3/6/26"'), "issued: 3/6/26 is not a date"),
        ((r"(?s)^\[as_left\].*", ""), "as_left: an adjusted meter needs its results"),
        (("^country = .*", 'country = "USA"'), "laboratory.country"),
        (("^units = .*", 'k_factor_unit = "mL/pulse"'), "k_factor_unit"),
        (("^units = .*", 'records = ["absent.csv"]'), "records: there is no file"),
    ],
)
def test_what_is_missing_or_wrong_is_named(job, cli, folder, change, words):
    job(change)
    outcome = cli("certify certificate.toml -o c.xml")
    assert outcome.code == 2
    assert words in outcome.err
    assert not (folder / "c.xml").exists()


def test_a_pdf_without_its_extra_writes_nothing(job, cli, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "typst", None)
    monkeypatch.setattr("meterlab_lab.certificate.layout.laid_out", lambda _: {})
    assert "pdf extra" in cli("certify certificate.toml -o c.xml -o c.pdf").err
    assert not (folder / "c.xml").exists()


def test_a_record_is_never_written_over(job, cli, put):
    record = put("old.xml", '<?xml version="1.0"?><a/>')
    job(("^units = .*", 'records = ["old.xml"]'))
    assert "over the input" in cli("certify certificate.toml -o new.xml -o old.xml").err
    assert record.read_text().endswith("<a/>")
    assert not record.with_name("new.xml").exists()


@pytest.mark.parametrize("kind", ["TransitTime", "Thermal"])
def test_a_two_way_meter_and_a_meter_of_mass(job, put, folder, kind, dcc_schema):
    cls = getattr(strangers, kind)
    flow = np.repeat(np.geomspace(*cls.example_flows, 5), 2)
    flow = np.concatenate([flow, -flow]) if cls.bidirectional else flow
    head = f"{cls.measures} [{'kg/s' if kind == 'Thermal' else 'm3/s'}]"

    def runs(error):
        signal = cls.example().respond(flow * (1 + error / 100), meterlab.FluidState())
        times = {f"{name} [s]": each for name, each in strangers.transit_times(flow * (1 + error / 100)).items()}
        return {head: flow} | (times if cls.bidirectional else {f"{cls.signal} [{cls.units[cls.signal]}]": signal})

    put("old.csv", runs(0))
    put("new.csv", runs(0.2))
    job(*unadjusted("m", "new.csv"))
    lab = meterlab.load(
        put("m.toml", f'[meters.m]\nmodel = "{cls.name}"\nruns = "old.csv"\nextrapolate = true'), plugins=[cls]
    )
    made = Certificate.of(lab, folder / "certificate.toml")
    assert made.stages["As found"].error == pytest.approx(np.full(flow.size // 2, 0.2), abs=1e-4)
    assert "Results as found" in [section["heading"] for section in laid_out(made)["sections"]]
    dcc_schema.validate(digital(made).decode())


def test_a_real_proving_from_its_readings_to_a_certificate(job, cli, put, shared_data, dcc_schema):
    """The source's pressure correction has a factor of 0.95, which is here put into the modulus."""
    readings = shared_data / "crude-turbine-proving.csv"
    put(
        "registry.toml",
        '[fluids.crude.density]\ncorrelation = "api-mpms-11.1"\nproduct = "crude"\nbase_density = "819.3 kg/m^3"\n'
        'base_temperature = "15 degC"\n[meters.station]\nmodel = "calibration-curve"\n'
        'parameters = { k_factor = "386 pulses/m^3" }',
    )
    proved = cli(
        f'prove crude "{readings}" --volume "0.119454 m^3" --base-temperature "20 degC" --area-expansion "2.16e-5 1/K" '
        f'--detector-expansion "1.44e-6 1/K" --bore "444.5 mm" --wall "31.75 mm" --modulus "{196500 / 0.95} MPa" '
        "-o runs.csv"
    )
    assert proved.code == 0
    source = np.array([386.110187, 386.080900, 386.149156, 386.223518, 386.331075])
    found = cli("verify station runs.csv --units si -o -").table
    assert found["k_factor [pulses/m^3]"] == pytest.approx(source, abs=1e-6)
    job(*unadjusted("station", "runs.csv"), ("^simulated = .*", f"records = ['{readings}']"))
    assert cli("certify certificate.toml -o c.xml").code == 0
    dcc_schema.validate("c.xml")
    assert numbers("c.xml", 0, "K-factor") == [f"{each:.2f}" for each in source]
    assert numbers("c.xml", 0, "Error") == [f"{each:.3f}" for each in 100 * (source / 386 - 1)]
    text = " ".join(ElementTree.parse("c.xml").getroot().itertext())
    assert hashlib.sha256(readings.read_bytes()).hexdigest() in text
    assert "Simulated" not in text


@pytest.mark.parametrize(
    ("value", "uncertainty", "texts"),
    [
        (10.05762, 0.027, ("10.058", "0.027")),  # JCGM 100:2008, 7.2.6
        (1.23456, 0.0996, ("1.23", "0.10")),
        (1054873.2, 921.0, ("1054870", "920")),
        (-0.0004, 0.08, ("0.000", "0.080")),
    ],
)
def test_rounding(value, uncertainty, texts):
    assert (*rounded(np.array([value]), np.array([uncertainty])), *significant(np.array([uncertainty]), 2)) == texts


@given(st.floats(-1e6, 1e6), st.floats(1e-6, 1e4))
def test_rounding_loses_little_beside_the_uncertainty(value, uncertainty):
    assert abs(float(rounded(np.array([value]), np.array([uncertainty]))[0]) - value) <= 0.051 * uncertainty


def test_units_in_d_si():
    assert d_si("kg/m^3") == r"\kilogram\metre\tothe{-3}"
    assert d_si("pulses/kg") == r"\kilogram\tothe{-1}"
    assert [d_si(unit) for unit in ("", "delta_Pa", "furlong")] == [r"\one", r"\pascal", "|furlong"]


def test_advice_on_the_runs_can_be_pasted_into_the_job(job, cli, put):
    put("own.csv", {"Q": [10, 20, 40], "turbine": [10, 20, 40], "Water temp [degC]": 20})
    job(*unadjusted("60 pulses/L", "own.csv"))
    mapping = cli("certify certificate.toml -o c.xml").err.strip().splitlines()[-1]
    job((r"\Z", mapping))
    assert cli("certify certificate.toml -o c.xml").code == 0
    job((r"^ *columns=.*", 'columns.volume_flow = "Q [L/min]"\ncolumns.frequency = "turbine [Hz]"'))
    assert 'columns.temperature = "Water temp [degC]"' in cli("certify certificate.toml -o c.xml").err


@pytest.mark.parametrize(("last", "counted"), [("Checked by: JM,2026-06-01,", False), ("4,n/a,n/a", True)])
def test_a_readout_is_not_called_corrected_and_a_footer_is_no_run(job, cli, put, folder, last, counted):
    put("r.csv", f"Run,Reference (L/min),Indicated (L/min)\n1,10,10.1\n2,10,10.1\n3,20,20.1\n{last}\n")
    job(*unadjusted("readout", "r.csv"))
    assert cli("certify certificate.toml -o c.html").code == 0
    page = (folder / "c.html").read_text(encoding="utf-8")
    assert "with no correction" in page
    assert "Corrected flow" not in page
    assert ("1 of the recorded runs could not be used, and is left out" in page) == counted


def test_a_date_in_a_local_order_is_told_the_right_one(job, cli):
    job(("issued = 2026-06-03", "issued = 03/06/2026"))
    assert "year, month and day" in cli("certify certificate.toml -o c.html").err
