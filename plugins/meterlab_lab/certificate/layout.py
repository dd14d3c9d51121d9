"""A certificate as plain blocks of text, tables and figures, which the PDF and the web page both set."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from meterlab_lab import charts
from meterlab_lab.certificate import content, results
from meterlab_lab.certificate.content import Certificate
from meterlab_lab.certificate.job import Party
from meterlab_lab.labels import noun, signed, significant, title
from meterlab_lab.verification import Verification

Block = dict[str, Any]


def laid_out(certificate: Certificate) -> dict[str, Any]:
    """The front page, and the numbered sections that follow it."""
    job, item, asked = certificate.job, certificate.job.item, certificate.job.conformity
    days = dict.fromkeys(day.isoformat() for day in (job.started, job.calibrated) if day)
    front = [
        _facts([("Customer", _contact(job.customer, job.customer.name)), ("Order", job.order)]),
        _facts([
            ("Item", item.description),
            ("Manufacturer", item.manufacturer),
            ("Model", item.model),
            ("Serial number", item.serial),
            ("Customer's tag", item.tag),
            ("Condition on receipt", item.condition),
        ]),
        _facts([
            ("Date of receipt", job.received and job.received.isoformat()),
            ("Date of calibration", " to ".join(days)),
            ("Place of calibration", certificate.place),
        ]),
        _facts([
            *((stage, certificate.summary(stage)) for stage in certificate.stages),
            *([] if job.as_left else [(content.LEFT, content.UNADJUSTED)]),
            ("Tolerance", f"{asked.tolerance}, by the {asked.rule} rule" if asked else None),
        ]),
    ]  # fmt: skip
    return {
        "title": content.TITLE,
        "number": job.number.strip(),
        "replaces": f"This certificate replaces certificate {job.replaces}." if job.replaces else "",
        "laboratory": job.laboratory.name.strip(),
        "address": _contact(job.laboratory),
        "warning": content.SIMULATED if certificate.simulated else "",
        "issued": job.issued.isoformat(),
        "authorised": job.authorised_by.strip(),
        "notice": f"{content.SCOPE} {content.COPIES}",
        "paper": job.paper,
        "front": front,
        "sections": [{"heading": heading, "blocks": blocks} for heading, blocks in _sections(certificate) if blocks],
        "end": f"End of certificate {job.number.strip()}",
    }


def _sections(certificate: Certificate) -> Iterator[tuple[str, list[Block]]]:
    job, method, stages, units = certificate.job, certificate.job.method, certificate.stages, certificate.units
    changes = _facts([("Departures", method.departures), ("Adjustment", certificate.adjustment)])
    yield "Method", [_text(method.description), changes]
    conditions = _facts([("Environment", method.environment), ("Fluid", method.fluid), *_conditions(certificate)])
    yield "Conditions", [conditions]
    standards = [[each.name, each.serial, each.certificate] for each in job.standards]
    listed = [_table(["Standard", "Serial number", "Certificate"], [], standards, "lll")] if standards else []
    yield "Traceability", [_text(method.traceability), *listed]
    if job.conformity:
        yield "Basis of the statement of conformity", [_facts(certificate.conformity())]
    for index, (stage, found) in enumerate(stages.items()):
        opening, *notes = certificate.remarks_on(stage)
        lead = _text(opening if index else f"{opening} {content.ERROR}")
        yield f"Results {stage.lower()}", [lead, _results(certificate, found), *(_text(each, "note") for each in notes)]
    drawn = title(list(stages.values())[-1].plotted)
    figures = [
        _figure(charts.errors(stages, units, ".svg"), "Error against flow. The bars are expanded uncertainties."),
        _figure(
            charts.curve(stages, units, ".svg"),
            f"{drawn} against flow. Points are measured, and lines are the values in use.",
        ),
    ]
    yield "Curves", figures
    yield "Uncertainty", [_text(content.COVERAGE), *_budget(certificate)]
    remarks = list(certificate.statements())
    yield "Remarks", [_facts(remarks)] if remarks else []
    rows = [[path.name, digest] for path, digest in certificate.files]
    lead = _text(f"The results were worked out by meterlab {certificate.software} from these files.")
    yield "Records", [lead, _table(["File", "SHA-256"], [], rows, "lm")]


def _conditions(certificate: Certificate) -> Iterator[tuple[str, str]]:
    spans: dict[str, dict[str, str]] = {}
    for stage, found in certificate.stages.items():
        for each in results.conditions(found, certificate.units):
            span = f"{' to '.join(map(signed, dict.fromkeys(each.values)))} {certificate.units.label(each.si)}"
            spans.setdefault(each.name, {})[stage] = span.rstrip()
    for name, own in spans.items():
        same = len(own) == len(certificate.stages) and len(set(own.values())) == 1
        yield name, own[content.FOUND] if same else "; ".join(f"{span} {stage.lower()}" for stage, span in own.items())


def _results(certificate: Certificate, found: Verification) -> Block:
    cells = [
        ("No.", "", [str(1 + index) for index in range(found.error.size)]),
        ("Runs", "", list(map(str, found.counts))),
    ]
    for each in results.columns(found, certificate.units):
        label = certificate.units.label(each.si)
        cells.append(("s" if each.key == "repeatability" else each.name, label, list(map(signed, each.values))))
        if each.uncertainty and each.key == "error":
            cells += [("U", label, each.uncertainty), ("k", "", results.coverage(found))]
    align = "r" * len(cells)
    if found.tolerance and found.decisions is not None:
        if found.tolerance.fixed:
            cells.append(("Tolerance", "%", significant(found.tolerance.percent(found.flow), 3)))
        cells.append(("Decision", "", found.decisions.tolist()))
        align = "r" * (len(cells) - 1) + "d"
    names, labels, values = zip(*cells, strict=True)
    return _table(names, labels, zip(*_aligned(values, align), strict=True), align)


def _budget(certificate: Certificate) -> list[Block]:
    stage, found = list(certificate.stages.items())[-1]
    size, flow = found.error.size, results.columns(found, certificate.units)[0]
    points = range(size) if size <= 5 else sorted({0, size // 2, size - 1, int(found.uncertainty.argmax())})
    lines = [(f"{name}, %", kind, sizes) for name, kind, sizes in results.budget(found)]
    freedom = ["> 1000" if each > 1000 else f"{each:.0f}" for each in np.floor(found.freedom + 1e-6)]
    lines += [
        ("Effective degrees of freedom", "", freedom),
        ("Coverage factor k", "", results.coverage(found)),
        ("Expanded uncertainty U, %", "", significant(found.uncertainty, 2)),
    ]
    which = "" if size <= 5 else ", at some of the set points, among them the one with the largest U"
    factor = f" In percent, U is also that of the {noun(found.factor)}." if found.factor else ""
    return [
        _text(
            f"This is the budget {stage.lower()}{which}. Each source is a standard uncertainty in percent of the flow, "
            f"with a sensitivity of 1.{factor}"
        ),
        _table(
            ["Source", "Type", *(f"No. {1 + index}" for index in points)],
            ["", "", *(f"{signed(flow.values[index])} {certificate.units.label(flow.si)}" for index in points)],
            [[name, kind, *(sizes[index] for index in points)] for name, kind, sizes in lines],
            "ll" + "r" * len(points),
            total=len(lines) - 4,
        ),
    ]


def _aligned(columns: Iterable[list[str]], align: str) -> Iterator[list[str]]:
    """Numbers padded with spaces as wide as a digit, so that their decimal points stand in line."""
    for texts, kind in zip(columns, align, strict=True):
        tails = [len(text) - text.index(".") if "." in text else 0 for text in texts]
        most = max(tails) if kind == "r" else 0
        pads = ["\u2007" * (most - tail) if tail or not most else "\u2008" + "\u2007" * (most - 1) for tail in tails]
        yield [text + pad for text, pad in zip(texts, pads, strict=True)]


def _contact(party: Party, *before: str) -> str:
    return "\n".join(line.strip() for line in (*before, party.address, party.phone, party.email) if line)


def _text(text: str, kind: str = "text") -> Block:
    return {"kind": kind, "text": text.strip()}


def _facts(pairs: Iterable[tuple[str, str | None]]) -> Block:
    return {"kind": "facts", "rows": [[label, value.strip()] for label, value in pairs if value]}


def _table(
    names: Iterable[str], units: Iterable[str], rows: Iterable[Iterable[str]], align: str, total: int = -1
) -> Block:
    """`align` has a letter for each column: left, right, monospaced or decision. A rule stands above row `total`."""
    cells = [list(row) for row in rows]
    return {
        "kind": "table",
        "names": list(names),
        "units": list(units),
        "rows": cells,
        "align": list(align),
        "total": total,
    }


def _figure(svg: bytes, caption: str) -> Block:
    return {"kind": "figure", "svg": svg.decode(), "caption": caption}
