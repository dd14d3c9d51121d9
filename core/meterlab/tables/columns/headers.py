"""Which header holds which quantity, and in what unit."""

import re
import unicodedata
from collections.abc import Iterator, Mapping
from functools import lru_cache

from meterlab.errors import InputError, suggest
from meterlab.spec.glossary import FLOWS, UNITS
from meterlab.units.conversion import fits
from meterlab.units.grammar import is_refused, is_unit

_FLOWS = ("volume_flow", "mass_flow")
_INDICATED = ("indicated_volume_flow", "indicated_mass_flow")
_AT_BASE = {"volume_flow": "base_volume_flow", "indicated_volume_flow": "indicated_base_volume_flow"}
_K_FACTORS = ("k_factor", "mass_k_factor")
_VISCOSITIES = ("kinematic_viscosity", "dynamic_viscosity")
_SHORT_WORDS = {
    "freq": "frequency",
    "temp": "temperature",
    "press": "pressure",
    "pres": "pressure",
    "visc": "viscosity",
    "dens": "density",
    "vol": "volume",
    "volumetric": "volume",
    "kin": "kinematic",
    "dyn": "dynamic",
    "diff": "differential",
    "abs": "absolute",
    "gage": "gauge",
    "atm": "atmospheric",
    "baro": "barometric",
    "ref": "reference",
    "ind": "indicated",
    "err": "error",
    "rel": "relative",
    "std": "standard",
}
# Other names for the glossary's, without their spaces. Where two quantities share one, the unit settles it.
_ALIASES: dict[str, tuple[str, ...]] = {
    alias: names
    for aliases, names in {
        "timestamp datetime timer elapsed elapsedtime clock clocktime timeofday": ("time",),
        "dateandtime timestamputc timeutc datetimeutc utc utctime localtime lastchanged lastupdated": ("time",),
        "epoch epochtime unix unixtime unixtimestamp zeit uhrzeit zeitstempel": ("time",),
        "tstamp createdat recordedat sourcetimestamp horodatage tijdstip": ("time",),
        "collectiontime filltime gatetime diversiontime runtime testtime stopwatch": ("duration",),
        "meterfrequency pulsefrequency pulserate outputfrequency": ("frequency",),
        "totalpulses pulsestotal cumulativepulses": ("pulse_total",),
        "differentialpressure pressuredifference pressureloss deltap dp δp": ("pressure_drop",),
        "flow flowrate referenceflow referenceflowrate reference referencerate flowreference qreference qref": _FLOWS,
        "trueflow trueflowrate masterflow mastermeter referencemeter referencereading": _FLOWS,
        "volumeflowrate volumerate referencevolumeflow referencevolumeflowrate": ("volume_flow",),
        "massflowrate massrate mdot referencemassflow referencemassflowrate": ("mass_flow",),
        "standardflow standardflowrate standardvolumeflow normalflow normalvolumeflow baseflow": ("base_volume_flow",),
        "indicated indication reading indicatedflow indicatedflowrate indicatedrate": _INDICATED,
        "flowindicated qindicated qind": _INDICATED,
        "meterreading meterindication meterflow meterflowrate displayedflow testmeter meterundertest": _INDICATED,
        "dut dutflow dutflowrate dutreading flowdut qdut mut mutflow mutflowrate mutreading flowmut qmut": _INDICATED,
        "uut uutflow uutflowrate uutreading": _INDICATED,
        "indicatedvolumeflowrate": _INDICATED[:1],
        "indicatedmassflowrate dutmassflow mutmassflow metermassflow": _INDICATED[1:],
        "metererror relativeerror indicationerror errorofindication percenterror deviation": ("error",),
        "mf correctionfactor": ("meter_factor",),
        "frequencyviscosity frequencyoverviscosity frequencykinematicviscosity hzcst fv fν fnu": ("roshko",),
        "referencevolume collectedvolume caughtvolume catchvolume volumecollected provervolume": ("volume",),
        "referencemass collectedmass caughtmass catchmass masscollected netmass weight netweight": ("mass",),
        "catch collected": ("volume", "mass"),
        "kfactor meterconstant meterkfactor pulsefactor pulsevalue pulseweight": _K_FACTORS,
        "fluidtemperature fueltemperature liquidtemperature": ("temperature",),
        "linepressure fluidpressure fuelpressure absolutepressure pressureabsolute": ("pressure",),
        "gaugepressure pressuregauge": ("pressure",),
        "atmosphericpressure barometricpressure barometric barometer ambientpressure": ("atmosphere",),
        "fluiddensity fueldensity rho": ("density",),
        "viscosity fluidviscosity fuelviscosity": _VISCOSITIES,
        "absoluteviscosity": ("dynamic_viscosity",),
        "reynoldsnumber": ("reynolds",),
    }.items()
    for alias in aliases.split()
}
# Symbols say too little alone: they count only with a unit that fits.
_SYMBOLS: dict[str, tuple[str, ...]] = {
    "t": ("time", "temperature"),
    "f": ("frequency",),
    "p": ("pressure",),
    "q": _FLOWS,
    "k": _K_FACTORS,
    "v": ("volume",),
    "ρ": ("density",),
    **dict.fromkeys(("nu", "ν", "mu", "μ"), _VISCOSITIES),
}
# Names that are their own unit.
_IMPLIED = {
    "hzcst": (("roshko",), "Hz/cSt"),
    **dict.fromkeys(("%error", "error%", "percenterror"), (("error",), "%")),
}
_BASE_FLOW = "base_m^3/s"  # what only Nm3/h, scfm and their kin fit
_BRACKETED = re.compile(r"(.*?)\s*(?:\[([^\[\]]*)\]|\(((?:[^()]|\([^()]*\))*)\)|\{([^{}]*)\})", re.DOTALL)
_BREAK = re.compile(r"[\s_,/:-]+(?:in\s+(?=\S))?|(?<=[a-z])(?=[A-Z°])")
_WIDE_BRACKETS = str.maketrans("（）［］【】", "()[][]")
_LONGEST_HEADER = 200


def words(name: str) -> list[str]:
    """The words of a name, in lower case and with abbreviations spelt out."""
    return list(_words(name))


@lru_cache(maxsize=8192)
def _words(name: str) -> tuple[str, ...]:
    found = re.findall(r"[^\W_]+|[%#]", unicodedata.normalize("NFKC", name.replace("∆", "Δ")).lower())
    return tuple(_SHORT_WORDS.get(word, word) for word in found)


@lru_cache(maxsize=8192)
def without_count(header: str) -> str:
    """A header without the " #2" that tells it from its namesake."""
    return re.sub(r" #\d+$", "", header)


@lru_cache(maxsize=8192)
def split_header(header: str) -> tuple[str, str | None]:
    """The name and the bracketed unit of "name [unit]" or "name (unit)"."""
    header = header.strip().translate(_WIDE_BRACKETS)
    if len(header) > _LONGEST_HEADER or not (match := _BRACKETED.fullmatch(header)) or not match[1]:
        return header, None
    return match[1], (match[2] or match[3] or match[4] or "").strip()


def name_words(header: str) -> list[str]:
    """The words of a header, less its unit."""
    return words(split_header(header)[0])


def suffixes(header: str) -> Iterator[tuple[str, str]]:
    """Each way to read a header as a name followed by a common unit, as in flow_gpm or density_kg_m3."""
    for gap in _BREAK.finditer(header[:_LONGEST_HEADER]):
        name, tail = header[: gap.start()], header[gap.end() :]
        for unit in dict.fromkeys((tail, re.sub("_per_|_", "/", tail), tail.replace("_", " "))):
            if name and unit and not unit.isdigit() and is_unit(unit):
                yield name, unit


@lru_cache(maxsize=8192)
def _key(name: str) -> str:
    return "".join(words(name))


def _named(name: str, wanted: Mapping[str, str]) -> tuple[str, ...]:
    key = _key(name)
    own = tuple(each for each in (*wanted, *UNITS) if _key(each) == key)
    return _ALIASES[key] if key == "kfactor" else own[:1] or _ALIASES.get(key, ())


def _fitting(names: tuple[str, ...], unit: str, wanted: Mapping[str, str], *, rare: bool) -> tuple[str, ...]:
    for actual, base in _AT_BASE.items():
        if actual in names and base in wanted and _at_base(unit):
            return (base,)
    units = {name: wanted.get(name, UNITS.get(name)) for name in names}
    return tuple(name for name, si in units.items() if si is not None and fits(unit, si, rare=rare))


def _at_base(unit: str) -> bool:
    return fits(unit, _BASE_FLOW, rare=False) and not fits(unit, "m^3/s", rare=False)


def recognise(header: str, wanted: Mapping[str, str]) -> tuple[tuple[str, ...], str | None]:
    """The wanted quantities that a header may name, and its unit. Two are left only if the unit settles nothing."""
    header = without_count(header)
    name, unit = split_header(header)
    names = _named(name, wanted)
    if unit is None and (implied := _IMPLIED.get(_key(name))):
        names, unit = implied
    elif unit is not None and not set(names).isdisjoint(wanted):
        open_to_choice = len(names) > 1 or names == ("volume_flow",)
        names = (open_to_choice and _fitting(names, unit, wanted, rare=True)) or names
    elif unit is not None and not names:
        symbol = _SYMBOLS.get(_key(name), ("roshko",) if "hz/" in unit.lower() else ())
        names = _fitting(symbol, unit, wanted, rare=False)
    elif not names:
        for stem, tail in suffixes(header):
            known = _named(stem, wanted) or _SYMBOLS.get(_key(stem), ())
            if names := _fitting(known, tail, wanted, rare=False):
                unit = tail
                break
            if _named(stem, wanted) and is_refused(tail):
                names, unit = known, tail  # a unit too doubtful to use must not let its column pass unnoticed
                break
    return tuple(each for each in names if each in wanted), unit


def resolve_name(name: str, unit: str, wanted: Mapping[str, str]) -> str:
    """The key of `wanted` that a user means by a name, such as "temp" or "flow", and a unit."""
    if name in wanted:
        kinds = _fitting(_K_FACTORS, unit, wanted, rare=False) if name == "k_factor" else ()
        return next((kind for kind in kinds if kind in wanted), name)
    names = _named(name, wanted) or _SYMBOLS.get(_key(name), ())
    readings = {*_INDICATED, _AT_BASE[_INDICATED[0]]}
    if names and set(names) <= set(_FLOWS) and wanted.keys().isdisjoint(_FLOWS) and wanted.keys() & readings:
        names = tuple(f"indicated_{each}" for each in names)  # the only flow that such a meter is given
    offered = {*names, *(_AT_BASE[each] for each in names if each in _AT_BASE)}
    if len(names) > 1 and not offered.isdisjoint(wanted) and (unit or names != _K_FACTORS):
        if not (settled := _fitting(names, unit, wanted, rare=True)):
            cause = f'"{unit}" is a unit of neither' if unit else "it has no unit"
            raise InputError(f'"{name}" could be {" or ".join(names)}, and {cause}. Give the value with its unit.')
        names = settled
    if names and names[0] in wanted:
        return names[0]
    if names:
        raise InputError(f"{names[0]} is not used here. Choose from: {', '.join(sorted(wanted))}.")
    raise InputError(f'"{name}" is not a known quantity. {suggest(name, wanted)}')


def indicated(header: str, wanted: Mapping[str, str]) -> tuple[str, str] | None:
    """The quantity and unit of a plain "Flow", in the log of a meter that reads out flow."""
    names, unit = recognise(header, FLOWS)
    if len(names) != 1 or not unit or {"reference", "true", "master", "qref"} & set(words(header)):
        return None
    name = f"indicated_{names[0]}"
    return (name, unit) if name in wanted and wanted.keys().isdisjoint(_FLOWS) else None


def headed(name: str, unit: str) -> str:
    """A channel's name as a header, with its unit unless the name has it already."""
    return f"{name} [{unit}]" if name and unit and split_header(name)[1] != unit else name
