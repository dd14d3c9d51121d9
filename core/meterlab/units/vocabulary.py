"""The words that units are made of, each with its size in SI.

A word is a unit only if it is listed here. A general library reads too much: to pint, am3 is a cubic attometre, gr a
grain and bbl 31.5 gallons. It is asked only for a name that is spelt out, such as imperial_gallon or kilopascal.
"""

import math
import re
from collections.abc import Mapping
from functools import cache
from typing import Any

from meterlab.errors import InputError
from meterlab.units.measure import (
    AMPERE,
    BARREL,
    BTU,
    CALORIE,
    CANDELA,
    DAY,
    FOOT,
    GALLON,
    GRAVITY,
    HOUR,
    INCH,
    JOULE,
    KELVIN,
    KG,
    LITRE,
    MERCURY,
    MINUTE,
    MOLE,
    NEWTON,
    ONE,
    PASCAL,
    POUND,
    PSI,
    RAD,
    VOLT,
    WATER,
    M,
    Measure,
    S,
)

CELSIUS = "degC C oC celsius centigrade"
FAHRENHEIT = "degF F oF fahrenheit"

COUNTS = "pulses pulse pul pls p imp impulse impulses counts count cycles cycle cyc"
_PREFIXES = {
    "p": 1e-12,
    "n": 1e-9,
    "u": 1e-6,
    "m": 1e-3,
    "c": 1e-2,
    "d": 0.1,
    "h": 1e2,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
    "T": 1e12,
}


def _words_of(
    prefixed: Mapping[str, tuple[str, Measure]], named: Mapping[str, Measure]
) -> dict[str, tuple[Measure, ...]]:
    """Each word with its measure: symbols with the prefixes that they take, and names with their other spellings."""
    return {
        **{word: (measure,) for word, (_, measure) in prefixed.items()},
        **{p + word: (_PREFIXES[p] * measure,) for word, (prefixes, measure) in prefixed.items() for p in prefixes},
        **{word: (measure,) for words, measure in named.items() for word in words.split()},
    }


_PREFIXED = {
    "m": ("umcdhk", M),
    "g": ("umkM", 1e-3 * KG),
    "s": ("num", S),
    "L": ("umcdhk", LITRE),
    "l": ("umcdhk", LITRE),
    "Hz": ("mkM", S**-1),
    "Pa": ("umhkMG", PASCAL),
    "bar": ("m", 1e5 * PASCAL),
    "N": ("mkM", NEWTON),
    "J": ("mkM", JOULE),
    "W": ("mkM", JOULE / S),
    "V": ("umk", VOLT),
    "A": ("um", AMPERE),
    "St": ("c", 1e-4 * M**2 / S),
    "P": ("c", 0.1 * PASCAL * S),
    "rad": ("m", RAD),
}
_NAMED = {
    COUNTS: ONE,
    "% percent pct": 0.01 * ONE,
    "ppm": 1e-6 * ONE,
    "meter meters metre metres": M,
    "in inch inches": INCH,
    "ft foot feet": FOOT,
    "sec secs second seconds": S,
    "msec millisecond milliseconds": 1e-3 * S,
    "min mins minute minutes": MINUTE,
    "h hr hrs hour hours": HOUR,
    "d day days": DAY,
    "lb lbs lbm pound pounds": POUND,
    "klb klbs": 1000 * POUND,
    "kgs": KG,
    "t tonne tonnes": 1000 * KG,
    "liter liters litre litres ltr ltrs": LITRE,
    "cc": 1e-3 * LITRE,
    "gal gals gallon gallons USgal usg": GALLON,
    "kgal": 1000 * GALLON,
    "impgal UKgal igal": 4.54609 * LITRE,
    "cf acf": FOOT**3,
    "ccf hcf": 100 * FOOT**3,
    "kcf": 1e3 * FOOT**3,
    "MMcf": 1e6 * FOOT**3,
    "Bcf": 1e9 * FOOT**3,
    "dam": 10 * M,
    "kbbl": 1000 * BARREL,
    "MMbbl": 1e6 * BARREL,
    "bbl bbls barrel barrels": BARREL,
    "gpm USgpm": GALLON / MINUTE,
    "igpm impgpm UKgpm": 4.54609 * LITRE / MINUTE,
    "gph": GALLON / HOUR,
    "kgpd": 1000 * GALLON / DAY,
    "MGD": 1e6 * GALLON / DAY,
    "MIGD IMGD": 4.54609e6 * LITRE / DAY,
    "MLD": 1e6 * LITRE / DAY,
    "KLD": 1000 * LITRE / DAY,
    "lpd": LITRE / DAY,
    "ccm": 1e-3 * LITRE / MINUTE,
    "cmh acmh": M**3 / HOUR,
    "cumec cumecs": M**3 / S,
    "gpd": GALLON / DAY,
    "lps": LITRE / S,
    "lpm alpm": LITRE / MINUTE,
    "lph": LITRE / HOUR,
    "bpm": BARREL / MINUTE,
    "bph": BARREL / HOUR,
    "bpd bopd bwpd blpd bfpd": BARREL / DAY,
    "kbpd kbopd kbd": 1000 * BARREL / DAY,
    "MMbpd": 1e6 * BARREL / DAY,
    "cfs cusec cusecs": FOOT**3 / S,
    "cfm acfm": FOOT**3 / MINUTE,
    "cfh acfh": FOOT**3 / HOUR,
    "cfd acfd": FOOT**3 / DAY,
    "pph": POUND / HOUR,
    "kpph": 1000 * POUND / HOUR,
    "hertz": S**-1,
    "K kelvin degK delta_K delta_degC " + CELSIUS: KELVIN,
    "degR R rankine delta_degF " + FAHRENHEIT: 5 / 9 * KELVIN,
    "pascal pascals delta_Pa": PASCAL,
    "psi": PSI,
    "ksi": 1000 * PSI,
    "bars": 1e5 * PASCAL,
    "atm": 101325 * PASCAL,
    "torr": 101325 / 760 * PASCAL,
    "inH2O inWC": INCH * WATER,
    "ftH2O": FOOT * WATER,
    "mmH2O mmWC": 1e-3 * M * WATER,
    "cmH2O cmWC": 1e-2 * M * WATER,
    "mH2O mWC": M * WATER,
    "psf": POUND * GRAVITY / FOOT**2,
    "inHg": INCH * MERCURY,
    "mmHg": 1e-3 * M * MERCURY,
    "newton newtons": NEWTON,
    "lbf": POUND * GRAVITY,
    "kgf": KG * GRAVITY,
    "Nm": JOULE,
    "Btu": BTU,
    "kcal": 1000 * CALORIE,
    "centistoke centistokes": 1e-6 * M**2 / S,
    "centipoise mPas": 1e-3 * PASCAL * S,
    "Pas": PASCAL * S,
    "volt volts": VOLT,
    "amp amps": AMPERE,
    "radian radians rads": RAD,
    "deg degree degrees": math.pi / 180 * RAD,
    "rev revs revolution revolutions turn turns": math.tau * RAD,
}
WORDS = _words_of(_PREFIXED, _NAMED) | {
    # These mean whichever is asked for: a frequency or an angular velocity, a K-factor or a density.
    "rpm": (ONE / MINUTE, math.tau * RAD / MINUTE),
    "rps": (ONE / S, math.tau * RAD / S),
    "ppg": (ONE / GALLON, POUND / GALLON),
    "ppl": (ONE / LITRE,),
}
_FOLDED: dict[str, list[Measure]] = {}
for _word, _measures in WORDS.items():
    _FOLDED.setdefault(_word.lower(), []).extend(_measures)
_FOLDED["ml"].append(1e6 * LITRE)  # ML is a megalitre to some and a millilitre to others

# Rare units count only where a unit is certain to stand. They never make a word of a header into one.
_RARE_PREFIXED = {
    "m": ("n", M),
    "g": ("ncd", 1e-3 * KG),
    "s": ("pk", S),
    "Hz": ("uG", S**-1),
    "Pa": ("d", PASCAL),
    "N": ("uc", NEWTON),
    "J": ("nuGT", JOULE),
    "W": ("nuGT", JOULE / S),
    "Wh": ("mkMGT", 3600 * JOULE),
    "V": ("nM", VOLT),
    "A": ("pnk", AMPERE),
    "Ah": ("m", AMPERE * HOUR),
    "VA": ("kM", JOULE / S),
    "K": ("um", KELVIN),
    "rad": ("u", RAD),
    "mol": ("numk", MOLE),
    **dict.fromkeys(("ohm", "Ohm", "Ω"), ("umkMG", VOLT / AMPERE)),
    "S": ("numk", AMPERE / VOLT),
    "H": ("num", VOLT * S / AMPERE),
    "Wb": ("um", VOLT * S),
    "T": ("pnum", VOLT * S / M**2),
}
_RARE_NAMED = {
    "daPa": 10 * PASCAL,
    "Gy": JOULE / KG,
    "fF": 1e-15 * AMPERE * S / VOLT,
    "pF": 1e-12 * AMPERE * S / VOLT,
    "nF": 1e-9 * AMPERE * S / VOLT,
    "uF": 1e-6 * AMPERE * S / VOLT,
    "mF": 1e-3 * AMPERE * S / VOLT,
    "pC": 1e-12 * AMPERE * S,
    "nC": 1e-9 * AMPERE * S,
    "uC": 1e-6 * AMPERE * S,
    "mC": 1e-3 * AMPERE * S,
    "cd": CANDELA,
    "sr": RAD**2,
    "lm": CANDELA * RAD**2,
    "lx": CANDELA * RAD**2 / M**2,
    "ppb": 1e-9 * ONE,
    "Bq pps": S**-1,
    "thou": 1e-3 * INCH,
    "yd yds": 3 * FOOT,
    "mi": 5280 * FOOT,
    "ha": 1e4 * M**2,
    "mph MPH": 5280 * FOOT / HOUR,
    "kph KPH kmh": 1000 * M / HOUR,
    "mps": M / S,
    "fps": FOOT / S,
    "fpm": FOOT / MINUTE,
    "wk": 7 * DAY,
    "yr yrs": 365.25 * DAY,
    "gm gms": 1e-3 * KG,
    "oz ozs": 1 / 16 * POUND,
    "floz": 1 / 128 * GALLON,
    "qt": 1 / 4 * GALLON,
    "pt": 1 / 8 * GALLON,
    "cum cbm": M**3,
    "daN": 10 * NEWTON,
    "dyn": 1e-5 * NEWTON,
    "gf": 1e-3 * KG * GRAVITY,
    "tf": 1000 * KG * GRAVITY,
    "ozf": 1 / 16 * POUND * GRAVITY,
    "pdl": POUND * FOOT / S**2,
    "mNm": 1e-3 * JOULE,
    "at": 1e4 * KG * GRAVITY / M**2,
    "cmHg": 1e-2 * M * MERCURY,
    "mHg": M * MERCURY,
    "ftHg": FOOT * MERCURY,
    "LMH": LITRE / M**2 / HOUR,
    "nmi": 1852 * M,
    "tsp": 1 / 768 * GALLON,
    "tbsp": 1 / 256 * GALLON,
    "cal calorie calories": CALORIE,
    "kilocalorie kilocalories": 1000 * CALORIE,
    "MMBtu": 1e6 * BTU,
    "hp": 550 * FOOT * POUND * GRAVITY / S,
    "arcmin": math.pi / 10_800 * RAD,
    "arcsec": math.pi / 648_000 * RAD,
    "gon": math.pi / 200 * RAD,
}
RARE_WORDS = _words_of(_RARE_PREFIXED, _RARE_NAMED)

_TRAPS = {
    word: cause
    for words, cause in {
        "ton tons mt tph tpd": "could be a metric, short or long ton. Write t (1000 kg) or lb",
        "cps": "could be centipoise or cycles per second. Write cP or Hz",
        "ppt": "could be parts per thousand or per trillion. Write g/kg, % or ppm",
        "mil mils": "could be a length, an angle or a volume. Write in, rad or mL",
        "gr grs": "could be grams or grains. Write g or grain",
        "mbbl mbbls mbpd mbopd mbd": "could be a thousand barrels or a million. Write kbbl or MMbbl, kBPD or MMBPD",
        "mgal mgals": "could be a thousand gallons or a million. Write kgal or MGD",
        "mlb mlbs": "could be a thousand pounds or a million. Write klb",
        "mbtu": "could be a thousand Btu or a million. Write Btu or MMBtu",
    }.items()
    for word in words.split()
}
_SPELT_OUT = re.compile(
    r"(?:pico|nano|micro|milli|centi|deci|deca|hecto|kilo|mega|giga)?"
    r"(?:met(?:er|re)|lit(?:er|re)|gram|second|ampere|kelvin|mole|hertz|newton|pascal|bar|joule|watt|watt_hour|volt|ohm"
    r"|farad|henry|tesla|siemens|weber|coulomb|radian|poise|stokes)s?"
    r"|(?:micron|angstrom|yard|mile|acre|hectare|knot|week|month|year|ounce|grain|slug|slinch|stone|quart|pint|dyne|kip"
    r"|poundal|erg|therm|horsepower|reyn|darcy|mho|candela|lumen|lux|steradian|becquerel|gray|sievert|katal|permille"
    r"|arcminute|arcsecond|atmosphere|gravity|watthour|footpound|arcdegree|gradian|gauss|molar|bushel|teaspoon"
    r"|tablespoon|fathom|furlong|fortnight|sverdrup|stere|carat|dalton|electronvolt)s?"
    r"|(?=.{5})[A-Za-z]{2,}(?:_[A-Za-z]+)+"  # a name that says which it is, as long_ton does
)


def readings(word: str, *, any_case: bool, rare: bool) -> tuple[Measure, ...]:
    """All that a word may mean. `any_case` disregards its letter case, and `rare` admits the rare words."""
    if word.lower() in _TRAPS and word != "mT":
        raise InputError(f'"{word}" {_TRAPS[word.lower()]}.')
    if word in WORDS and not (any_case and len(word) == 1):
        return WORDS[word]
    known = tuple(_FOLDED.get(word.lower(), ()))
    if any_case and known:
        return known
    if not rare:
        return ()
    return RARE_WORDS.get(word) or _spelt_out(word.lower() if any_case and word.isalpha() else word)


@cache
def _registry() -> Any:
    import pint

    return pint.UnitRegistry()


def _spelt_out(word: str) -> tuple[Measure, ...]:
    if not _SPELT_OUT.fullmatch(word):
        return ()
    registry = _registry()
    for prefix, name, _ in registry.parse_unit_name(word)[:1]:
        if not word.startswith(prefix):  # a letter that pint takes for a prefix
            break
        try:
            zero, one = (registry.Quantity(value, prefix + name).to_base_units() for value in (0.0, 1.0))
        except (ValueError, TypeError, AttributeError):
            break
        if zero.magnitude == 0 and one.magnitude > 0:  # neither an offset scale nor a logarithmic one
            angle = RAD ** dict(one.unit_items()).get("radian", 0)
            return (Measure(float(one.magnitude), frozenset(one.dimensionality.items())) * angle,)
    return ()
