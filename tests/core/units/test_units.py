import math
import os
import pickle
import random
import subprocess
import sys

import numpy as np
import pint
import pytest

from meterlab import InputError
from meterlab.spec.glossary import UNITS
from meterlab.tables.columns.headers import resolve_name
from meterlab.units.conversion import conversion, display, fits, parse_quantity, split_quantity
from meterlab.units.coverage import parse_uncertainty
from meterlab.units.grammar import is_refused, is_unit
from meterlab.units.vocabulary import RARE_WORDS, WORDS


# Factors worked out from the units' definitions, to seven digits.
@pytest.mark.parametrize(
    ("text", "si", "expected"),
    [
        ("1 GPM", "m^3/s", 6.309020e-5),
        ("60 LPM", "m^3/s", 1e-3),
        ("3600 m³/h", "m^3/s", 1),
        ("3600 M3/HR", "m^3/s", 1),
        ("1 bbl", "m^3", 0.1589873),
        ("1 PPH", "kg/s", 1.259979e-4),
        ("1 lbm/min", "kg/s", 7.559873e-3),
        ("1 lb/gal", "kg/m^3", 119.8264),
        ("0.8 g/cm^3", "kg/m^3", 800),
        ("2 CST", "m^2/s", 2e-6),
        ("2 mm^2/s", "m^2/s", 2e-6),
        ("2 mPa·s", "Pa*s", 2e-3),
        ("1 lb/ft-s", "Pa*s", 1.488164),
        ("1 psia", "Pa", 6894.757),
        ("1 psig", "Pa", 108219.757),
        ("1 bar(g)", "Pa", 201325),
        ("1 kPag", "Pa", 102325),
        ("1 MPa", "Pa", 1e6),
        ("1 psig", "delta_Pa", 6894.757),
        ("1 psid", "delta_Pa", 6894.757),
        ("1 in H2O", "delta_Pa", 249.0889),
        ("212 °F", "K", 373.15),
        ("212 (F)", "K", 373.15),
        ("-40 deg c", "K", 233.15),
        ("20 ℃", "K", 293.15),
        ("491.67 degR", "K", 273.15),
        ("0.9 degF", "delta_K", 0.5),
        ("1e-5 1/degF", "1/K", 1.8e-5),
        ("1e-5/°F", "1/K", 1.8e-5),
        ("600 rpm", "Hz", 10),
        ("60 rpm", "rad/s", math.tau),
        ("1 rev/L", "rad/m^3", 1000 * math.tau),
        ("90 deg", "rad", math.pi / 2),
        ("1 cycles/gal", "pulses/m^3", 264.1721),
        ("1 1/L", "pulses/m^3", 1000),
        ("1 Hz/cSt", "Hz/(m^2/s)", 1e6),
        ("1 Btu/lb", "J/kg", 2326),
        ("5 ms", "s", 0.005),
        ("5 %", "", 0.05),
        ("5 %", "%", 5),
        ("4 mA", "A", 0.004),
        ("1 lbf*in", "N*m", 0.1129848),
        ("1 g*cm^2", "kg*m^2", 1e-7),
        ("2 kohm", "ohm", 2000),
        ("2 MΩ", "ohm", 2e6),
        ("3 mT", "T", 3e-3),
        ("5 uS/cm", "S/m", 5e-4),
        ("1 kWh", "J", 3.6e6),
        ("2 kmol/h", "mol/s", 0.5555556),
        ("1 imperial_gallon / minute", "m^3/s", 7.576817e-5),
        ("1 standard_atmosphere", "Pa", 101325),
        ("3 kilopascal", "Pa", 3000),
        ("60 revolutions_per_minute", "Hz", 1),
        ("1 pound_force_per_square_inch", "Pa", 6894.757),
        ("3600 Am³/h", "m^3/s", 1),
        ("1 MGD", "m^3/s", 0.04381264),
        ("1 kgal", "m^3", 3.785412),
        ("1 kBPD", "m^3/s", 1.840131e-3),
        ("1 kb/d", "m^3/s", 1.840131e-3),
        ("1 CCF", "m^3", 2.831685),
        ("1 cu. ft/min", "m^3/s", 4.719474e-4),
        ("1 gal (UK)/min", "m^3/s", 7.576817e-5),
        ("1 kg/cm2 g", "Pa", 199391.5),
        ("1 mH2O", "delta_Pa", 9806.65),
        ("1 oz-in", "N*m", 7.061552e-3),  # these four are from NIST SP 811, B.8
        ("1 in-lbs", "N*m", 0.1129848),
        ("1 lb ft", "N*m", 1.355818),
        ("100 kg·cm", "N*m", 9.80665),
        ("1 kg*m^2/s^2", "N*m", 1),
        ("35 g/kg", "", 0.035),
        ("1 cal/g", "J/kg", 4186.8),
        ("10 °API", "kg/m^3", 999.016),
        ("35 deg API", "kg/m^3", 849.0136),
        ("2.5 mL/pulse", "pulses/m^3", 4e5),
        ("10 litres per imp", "pulses/m^3", 100),
        ("4 g/pulse", "pulses/kg", 250),
        ("1 pulses/lb", "pulses/kg", 2.204623),
    ],
)
def test_quantities(text, si, expected):
    assert parse_quantity(text, si) == pytest.approx(expected, rel=3e-7)


def test_the_vocabulary_agrees_with_pint():
    registry = pint.UnitRegistry()
    pairs = "ft:m gal:m^3 cc:m^3 lb:kg tonne:kg psi:Pa ksi:Pa atm:Pa torr:Pa inHg:Pa mmHg:Pa mmH2O:Pa ftH2O:Pa mbar:Pa "
    pairs += "lbf:N kgf:N cP:Pa*s St:m^2/s day:s kW:W mV:V deg:rad ppm: "
    pairs += "yd:m mi:m oz:kg floz:m^3 qt:m^3 pt:m^3 at:Pa hp:W dyn:N ozf:N "
    pairs += "pdl:N mph:m/s yr:s ha:m^2 mH:H uWb:Wb nT:T mS:S kVA:W mAh:A*s uF:farad pC:coulomb gon:rad thou:m"
    for unit, si in (pair.split(":") for pair in pairs.split()):
        assert conversion(unit, si).scale == pytest.approx(registry.Quantity(1, unit).m_as(si), rel=1e-12), unit


@pytest.mark.parametrize(
    ("text", "si", "message"),
    [
        ("25", "m", '25 has no unit. Write it as "25 mm"'),
        ("1.57", "rad", '"1.57 deg" or "1.57 rad", whichever you mean'),
        ("35 ppt", "", "per thousand or per trillion. Write g/kg"),
        ("1 oz-in", "J", "cannot be converted"),
        ("25 kg", "m", "such as mm, in"),
        ("1,234 mm", "m", "ambiguous"),
        ("nan mm", "m", "number"),
        ("1e999 mm", "m", "too large"),
        ("1 rad/s", "Hz", "radians"),
        ("1 Hz", "rad/s", "radians"),
        ("1 rad/m^3", "pulses/m^3", "radians"),
        ("1 mpa", "Pa", "milli or mega"),
        ("1 psid", "Pa", "difference"),
        ("1 degC^1", "K", "temperature scale"),
        ("1 Nm3/h", "m^3/s", "standard conditions"),
        ("1 SCFM", "m^3/s", "standard conditions"),
        ("1 Mbbl/d", "m^3/s", "thousand barrels or a million"),
        ("1 Mm3/d", "m^3/s", "thousands or millions"),
        ("1 km3/h", "m^3/s", "thousands or millions"),
        ("1 MSm3/d", "base_m^3/s", "thousand standard"),
        ("1 fm3/h", "m^3/s", "not a known unit"),
        ("1 Tm3/h", "m^3/s", "not a known unit"),
        ("1 dgal/h", "m^3/s", "not a known unit"),
        ("1 kUS_gallon", "m^3", "not a known unit"),
        ("1 gr/cm3", "kg/m^3", "grams or grains"),
        ("1 pulses/scf", "pulses/m^3", "standard conditions"),
        ("2.5 mL", "pulses/m^3", "cannot be converted"),
        ("2.5 g/pulse", "pulses/m^3", "cannot be converted"),
        ("0 mL/pulse", "pulses/m^3", "above zero"),
        ("20 SSU", "m^2/s", "where the scale starts"),
        ("100 SSU", "Pa*s", "cannot be converted"),
        ("0.8 SG", "kg/m^3", "relative to water"),
        ("1 ton/h", "kg/s", "short or long"),
        ("1 m^999", "m", "not a known unit"),
    ],
)
def test_refusals(text, si, message):
    with pytest.raises(InputError, match=message):
        parse_quantity(text, si)


def test_gauge_and_bare_pressures():
    assert [conversion(unit, "Pa").bare for unit in ("psi", "BAR", "psia", "barg", "kPa")] == [1, 1, 0, 0, 1]
    for unit in ("Pa", "MPa", "atm", "inHg", "inH2O", "kgf/cm2", "kg/cm2", "N/mm^2", "kilopascal"):
        assert conversion(unit, "Pa").bare
        assert conversion(unit + "g", "Pa").gauge  # as the note advises
        assert not conversion(unit + " abs", "Pa").bare
    assert pickle.loads(pickle.dumps(conversion("barg", "Pa"))).to_si(1.0, 90e3) == 190e3
    assert split_quantity(" 25mm ") == (25, "mm")
    assert not fits("kg", "m")


@pytest.mark.parametrize("system", ["si", "metric", "us"])
def test_what_is_shown_reads_back(system):
    for si in {*UNITS.values(), "m", "m/s", "m^3", "kg", "1/K", "1/Pa", "J/kg", "Hz/(m^2/s)", "delta_K", "%", "V"}:
        shown = display(si, system)
        assert shown.label.isascii()
        assert conversion(shown.label, si).to_si(shown.from_si(300.0)) == pytest.approx(300, rel=1e-14)
    assert display("K", "us").from_si(373.15) == pytest.approx(212)
    assert display("delta_K", "us").from_si(1.0) == pytest.approx(1.8)


def test_names_are_settled_by_their_units():
    assert resolve_name("Temp", "degC", UNITS) == "temperature"
    assert resolve_name("flow", "kg/h", UNITS) == "mass_flow"
    assert resolve_name("viscosity", "cSt", UNITS) == "kinematic_viscosity"
    with pytest.raises(InputError, match='Did you mean "temperature"'):
        resolve_name("temprature", "K", UNITS)
    with pytest.raises(InputError, match="volume_flow or mass_flow"):
        resolve_name("flow", "", UNITS)


def test_common_units_load_nothing_heavy():
    code = (
        "import sys; import meterlab.tables.columns.headers; from meterlab.tables import files, limits, options;"
        "from meterlab.units import conversion as units;"
        "units.parse_quantity('3 GPM', 'm^3/s'); units.fits('cP', 'm^2/s'); units.display('K', 'us');"
        "sys.exit(bool({'pint', 'polars'} & set(sys.modules)))"
    )
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0


@pytest.mark.parametrize(
    ("units", "cubic_metres_an_hour"),
    [
        ("Nm3/h, Sm³/hr, nm^3/h, scmh, m3(n)/h, std m3/h, m3n/h", 1),
        ("kSm3/h", 1000),
        ("MMSCMD", 1e6 / 24),
        ("scfm, SCF/min", 1.699011),
        ("Mscf/h, MCF/h, mscfh", 28.31685),
        ("MMscfd, MMSCF/D, MMcfd", 1179.8686),
        ("slpm, SLM, Nl/min, ln/min", 0.06),
        ("sccm, NmL/min, mln/min", 6e-5),
        ("STB/d", 6.624471e-3),
    ],
)
def test_standard_volumes_are_only_for_base_flow(units, cubic_metres_an_hour):
    for unit in units.split(", "):
        found = conversion(unit, "base_m^3/s", rare=False)
        assert (found.standard, found.scale * 3600) == (True, pytest.approx(cubic_metres_an_hour, rel=3e-7)), unit
        with pytest.raises(InputError, match="standard conditions"):
            conversion(unit, "m^3/s")
    assert not conversion("m3/h", "base_m^3/s").standard


def test_saybolt_seconds_follow_the_tables_of_d2161():
    found = conversion("SUS", "m^2/s").to_si(np.array([32.6, 58.8, 100, 463.5, 4632, 5, np.nan]))
    assert found * 1e6 == pytest.approx([2, 10, 20.53, 100, 1000, np.nan, np.nan], rel=3e-3, nan_ok=True)
    assert parse_quantity("48.6 SSF", "m^2/s") == pytest.approx(100e-6, rel=2e-3)


def test_a_column_of_inverse_k_factors():
    convert = pickle.loads(pickle.dumps(conversion("L/pulse", "pulses/m^3")))
    assert convert.to_si(np.array([0.5, 0.0, -1.0])) == pytest.approx([2000, np.nan, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("text", "si", "expected"),
    [
        ("0.05 % (k=2)", "Hz", (2.5e-4, True)),
        ("±0.9 degF (K = 2.5)", "K", (0.2, False)),
        ("0.3 K, k=3", "K", (0.1, False)),
        ("1 barg", "Pa", (1e5, False)),
        ("0.02 (k=2)", "", (0.01, False)),
    ],
)
def test_a_stated_uncertainty_is_divided_by_its_coverage_factor(text, si, expected):
    assert parse_uncertainty(text, si) == pytest.approx(expected)


@pytest.mark.parametrize("text", ["1 % (k=0)", "1 % (k=two)", "1 % (k=95)", "1 % (95 %)", "-1 %", "1 (k=2)", "1 °API"])
def test_doubtful_uncertainties_are_refused(text):
    with pytest.raises(InputError):
        parse_uncertainty(text, "kg/m^3")


def test_any_text_gives_a_number_or_an_input_error():
    """METERLAB_FUZZ sets the number of trials."""
    chance = random.Random(16)
    words = [*WORDS, *RARE_WORDS, "Nm3", "scf", "API", "SSU", "per", "delta_", "cu", "std", "gr", "nan", "long_ton"]
    marks = [*'////**^^ .-()239°³µ%_,"\0\n٣', "^-9", "^9", "^0", "^(0.5)", "(g)", "(k=2)", "1/", "e400"]
    targets = sorted({*UNITS.values(), "base_m^3/s", "pulses/kg", "delta_K", "ohm", "N*m", "degC", "no such"})
    read = 0
    for _ in range(int(os.environ.get("METERLAB_FUZZ", "1500"))):
        parts = [chance.choice(words if i % 2 == 0 or chance.random() < 0.2 else marks) for i in range(12)]
        unit = "".join(parts[chance.randrange(2) : chance.choice([1, 2, 3, 3, 4, 6, 12])])
        assert {is_unit(unit), is_refused(unit)} <= {True, False}
        for si in chance.sample(targets, 3):
            for parse in (parse_quantity, lambda text, si: parse_uncertainty(text, si)[0]):
                try:
                    value = parse(f"40 {unit}", si)
                except InputError:
                    continue
                assert 0 < value < math.inf or si == "degC", (unit, si)
                read += 1
    assert read > 50


def test_degrees_api_on_another_base_are_refused_with_advice_that_works(put, cli):
    entry = '[fluids.crude.density]\ncorrelation = "astm-d1250"\nproduct = "crude"\nbase_temperature = "15 degC"\n'
    line = 'fluid crude --at "temperature=60 degF" -o -'
    put("registry.toml", f'format = 1\n{entry}base_density = "35 °API"')
    advice = cli(line).err.split("as a sample: ")[1].strip(" .\n")
    put("registry.toml", f"format = 1\n{entry}" + advice.replace("], ", "]\n"))
    assert f"{141.5 / 166.5 * 999.016:.2f}"[:5] in cli(line).out
