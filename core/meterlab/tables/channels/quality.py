"""Columns that say whether a reading is good, in words or in the codes of OPC."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator
from functools import cached_property, lru_cache
from typing import Literal

import attrs
import numpy as np
import polars as pl

from meterlab.numerics.arrays import Array, Mask
from meterlab.tables.columns.headers import name_words, split_header, without_count, words
from meterlab.tables.layout.cells import is_heading
from meterlab.tables.source import Chunk

Verdict = Literal["good", "uncertain", "bad"]

_QUALITY = set(
    words(
        "quality qual qualitycode qualitydetail opcquality dataintegrity integrity qualität qualitaet güte qualité "
        "qualite calidad qualità qualita qualidade kwaliteit kvalitet kvalita jakość laatu качество 质量码 品質 品质"
    )
)
_AFFIRMALS = {"valid", "validity", "good", "isgood", "isvalid", "gültig", "valide", "válido"}  # "true" is good news
_DENIALS = {"questionable", "invalid", "bad", "fault", "error"}  # "true" is bad news
_SURE = _QUALITY | _AFFIRMALS | {"qc"}  # names that can only be about the readings
_SCORES = {"confidence", "konfidenz", "confiance", "confianza"}  # the higher the better, on a scale of the maker's own
_NAMES = _SURE | _DENIALS | _SCORES
_NAMES |= {"status", "statuscode", "health", "q", "flag", "qf", "statut", "estado", "stato"}
_TRUTHS = dict.fromkeys(words("1 true yes y wahr ja vrai oui sí"), True)
_TRUTHS |= dict.fromkeys(words("0 false no n falsch nein faux non"), False)
_LETTERS: dict[str, Verdict] = {"G": "good", "U": "uncertain", "B": "bad"}
_GOOD = "good|gut|bon|bonne|buen[ao]|buon[ao]|bo[am]|goed|dobr[ay]|хорош\\w+|好|良好?"
_BAD = "bad|schlecht|mauvaise?|mal[ao]|cattiv[ao]|ruim|slecht|zł[ay]|плох\\w+|坏|不良"
_UNCERTAIN = "uncertain|unsicher|incertaine?|inciert[ao]|incert[ao]|onzeker"
_FILLERS = {"opc", "ua", "da", "data", "code", "is", "value", "string", "text", "detail", "id", "tag", "point"}
_INSTRUMENTS = {"meter", "flowmeter", "device", "sensor", "transmitter", "instrument", "reading", "measurement"}
_PLAIN = re.compile(rf"(?i)(?:{_GOOD}|{_BAD}|{_UNCERTAIN})(?:$|[\W_]|(?-i:[A-Z]))")
_WORDS: dict[Verdict, re.Pattern[str]] = {
    "uncertain": re.compile(rf"\b(?:{_UNCERTAIN}|questionable|suspect|doubtful|stale|substituted|estimated)"),
    "bad": re.compile(
        rf"\b(?:(?:{_BAD})\b|ungültig|fehler|störung|défaut|erreur|fallo|"
        r"invalid|fail|fault|err(?:or)?\b|time ?out|timed out|offline|disconnected|unavailable|over ?(?:range|"
        r"load)|under ?range|no data|not (?:connected|good|ok|valid)|nok\b|out of serv|comm\w* lo)"
    ),
    "good": re.compile(
        rf"^(?:good|(?:{_GOOD})\b|ok|valid|normal|gültig|no (?:error|fault)|kein\w* (?:fehler|störung))"
    ),
}
# The low byte of OPC DA: two bits of quality, four of its cause and two of limits.
_DA: dict[Verdict, Collection[int]] = {
    "bad": range(36),
    "uncertain": range(64, 92),
    "good": {*range(192, 196), *range(216, 220)},
}
_UA: tuple[Verdict, ...] = ("good", "uncertain", "bad", "bad")  # by the top two of 32 bits
_MOST_KINDS = 200  # a column with more different cells holds measurements or remarks


def _said(header: str) -> list[str]:
    name = split_header(without_count(header))[0]
    return words(re.sub(r"(?i:(quality|status)[ _]?[0-9]+$)|(?<=[a-z0-9])(?=[A-Z][a-z])", r"\1 ", name))


def _subject(header: str) -> list[str] | None:
    """The other words of a header that begins or ends with one such as "quality" or "status"."""
    kept, unit = [word for word in _said(header) if word not in _FILLERS], split_header(header)[1]
    if not kept or (kept[-1] not in _NAMES and kept[0] not in ("quality", "status")):
        return None
    if kept[-1] in ("error", "fault") and (unit or len(kept) > 1):
        return None  # a measured error, or a fault of something else
    if (unit == "%" and kept[-1] not in _SCORES) or (unit and kept[-1] == "q"):
        return None  # the quality of steam, or a flow
    return [word for word in kept if word not in _NAMES]


def _is_about(subject: list[str], header: str) -> bool:
    """Whether a header starts with these words. FT10 does not start with FT1."""
    own = _stem(header)
    return own.startswith("".join(subject)) and not own.removeprefix("".join(subject))[:1].isdigit()


@lru_cache(maxsize=8192)
def _stem(header: str) -> str:
    return "".join(word for word in name_words(header) if word not in _FILLERS)


def _speak_plainly(cells: list[str]) -> bool:
    """Whether cells are qualities under any header: Good and its kin, or 192 among other codes of OPC DA."""
    if "192" in cells:
        return 2 * cells.count("192") > len(cells) and all(
            (code := _code(cell)) is not None and code % 4 == 0 and _in_da(code) for cell in cells
        )
    said = [cell for cell in cells if _PLAIN.match(cell)]
    return 2 * len(said) > len(cells) and any(cell.lower() == "bad" or _in_words(cell) == "good" for cell in said)


def quality_columns(first: pl.DataFrame) -> dict[str, list[str]]:
    """The columns that may give a quality, by their names or their cells, each with the words of what it judges."""
    found = {}
    for header, cells in zip(first.columns, zip(*first.head(20).rows(), strict=True), strict=False):
        subject = _subject(header)
        plain = _speak_plainly([str(cell) for cell in cells]) and not (cells[0] in ("192", 192) and is_heading(header))
        if subject and (plain or "".join(subject) in _INSTRUMENTS):  # it judges what there is, if not what it names
            named = any(_is_about(subject, other) and _subject(other) is None for other in first.columns)
            subject = subject if named else []
        if subject is not None or plain:
            found[header] = subject or []
    return found


def judges(header: str, headers: list[str], columns: dict[str, list[str]]) -> list[str]:
    """The quality columns of a column of readings: those that are named after it, and those that name nothing.

    Where several that name nothing stand apart, each judges the columns on its left.
    """
    named = [name for name, subject in columns.items() if subject and _is_about(subject, header)]
    general = [name for name, subject in columns.items() if not subject]
    if len({tuple(_said(name)) for name in general}) < len(general) or all(_subject(name) != [] for name in general):
        at = headers.index(header)
        general = [name for name in general if headers.index(name) > at][:1] or general[-1:]
    return [name for name in (*named, *general) if name != header]


def _code(cell: str) -> int | None:
    match = re.fullmatch(r"(?i)(?:0x|(?=c0$))([0-9a-f]{1,8})|(-?[0-9]{1,10})(?:[.,]0+)?", cell)
    return None if not match else int(match[1], 16) if match[1] else int(match[2]) % 2**32


def _scores(column: pl.Series) -> Array:
    text = column.cast(pl.String, strict=False).str.strip_chars(" %").str.replace(",", ".", literal=True)
    return text.cast(pl.Float64, strict=False).to_numpy()


def _in_da(code: int) -> Verdict | None:
    # Servers put bits of their own above the low byte, but a small number is a quality by itself or not at all.
    return next((verdict for verdict, codes in _DA.items() if (code & 0xFF if code > 0xFFF else code) in codes), None)


def _in_words(cell: str) -> Verdict | None:
    said = " ".join(words(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", cell)))
    if _WORDS["good"].match(said):
        return "good"
    if said.startswith("bad"):
        return "bad"
    return next((verdict for verdict, pattern in _WORDS.items() if pattern.search(said)), None)


@attrs.frozen(slots=False)
class Quality:
    """One column of qualities. The whole of it is searched only if a cell, such as 0, does not speak for itself."""

    header: str
    chunks: Callable[[], Iterator[Chunk]]

    def rows(self, chunk: Chunk) -> dict[Verdict, Mask]:
        """The rows that are bad and those that are uncertain, if there are any."""
        if self._top_score:
            return {"uncertain": _scores(chunk.frame[self.header]) < self._top_score / 2}
        cells = chunk.frame[self.header].cast(pl.String, strict=False)
        kinds = cells.head(1) if len(cells) and cells.eq_missing(cells[0]).all() else cells.unique()
        verdicts = {cell: self._verdict(cell) for cell in kinds.drop_nulls()}
        return {
            verdict: cells.is_in([cell for cell in verdicts if verdicts[cell] == verdict]).fill_null(False).to_numpy()
            for verdict in set(verdicts.values())
            if verdict and verdict != "good"
        }

    @cached_property
    def _said(self) -> set[str]:
        return set(_said(self.header))

    @cached_property
    def _top_score(self) -> float:
        """The highest number of a column that scores the readings, or 0. One under half of it is in doubt."""
        if not self._said & _SCORES or self._codes or any(map(_in_words, self._counts)):
            return 0.0
        return max(float(np.fmax.reduce(_scores(chunk.unbroken()[self.header]), initial=0)) for chunk in self.chunks())

    def _verdict(self, cell: str) -> Verdict | None:
        code, sure, truth = _code(cell), bool(self._said & _SURE), _TRUTHS.get(cell.lower())
        if truth is not None and self._said & _DENIALS:
            if truth and not all(each.lower() in _TRUTHS for each in self._counts or [""]):
                return None  # an error of 1 among other measurements
            return "good" if not truth else "uncertain" if "questionable" in self._said else "bad"
        if truth is not None and sure and (code is None or self._said & _AFFIRMALS):
            return "good" if truth else "bad"
        if code is not None:
            return "good" if code == 192 else self._codes.get(code)
        if cell.upper() in _LETTERS and (sure or "G" in self._counts):
            return _LETTERS[cell.upper()]
        if self._said & _SCORES and cell.lower().endswith("low"):
            return "uncertain"
        if "fail" in cell.lower() and not sure and any(each.lower() in ("pass", "passed") for each in self._counts):
            return None  # the outcome of a test against a tolerance, in which the reading may well be sound
        if verdict := _in_words(cell):
            return verdict
        # A word that is not known is in doubt where the column's usual word is good.
        good = sum(count for each, count in self._counts.items() if _in_words(each) == "good")
        return "uncertain" if good > (0 if sure else self._counts.total() / 2) else None

    @cached_property
    def note(self) -> str:
        """What to say of a column that has nothing but zeros, which settle nothing."""
        first = next(self.chunks()).unbroken()[self.header].head(20).cast(pl.String, strict=False)
        if not (self._said & _QUALITY and set(first) == {"0"} and set(self._counts) == {"0"}):
            return ""
        return f'"{self.header}" is 0 in every row, which is taken as good. If it is an OPC DA quality, 0 means bad.'

    @cached_property
    def _counts(self) -> Counter[str]:
        counts: Counter[str] = Counter()
        for chunk in self.chunks():
            cells = chunk.unbroken()[self.header].cast(pl.String, strict=False).drop_nulls().alias("cell")
            counts.update(dict(cells.value_counts().head(_MOST_KINDS + 1).rows()))
            if len(counts) > _MOST_KINDS:
                return Counter()
        return counts

    @cached_property
    def _codes(self) -> dict[int, Verdict]:
        """What each number means. Zero is bad in OPC DA and good in OPC UA, so the other codes tell which this is."""
        counts: Counter[int] = Counter()
        for cell, count in self._counts.items():
            if (code := _code(cell)) is not None:
                counts[code] += count
        if any(code >> 30 for code in counts):
            return {code: _UA[code >> 30] for code in counts}
        da, sure = {code: _in_da(code) for code in counts}, bool(self._said & _SURE)
        known = [verdict for verdict in da.values() if verdict]
        if "good" in known and (len(known) == len(da) or (sure and 2 * counts[192] > counts.total())):
            return {code: verdict or "uncertain" for code, verdict in da.items()}
        if not sure or not counts or len(counts) > 4:
            return {}
        if 0 not in counts and len(known) == len(da) and all(code % 4 == 0 for code in counts):
            return {code: verdict for code, verdict in da.items() if verdict}
        usual = counts.most_common(1)[0][0]  # a scheme of the maker's own, in which most readings will be good
        return {code: "uncertain" for code in counts if code != usual}
