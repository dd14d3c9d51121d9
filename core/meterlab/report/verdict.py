"""A study's conclusions in the user's units, for the terminal and the page alike."""

import attrs
import numpy as np

from meterlab.metering.calibrated.record import simulated_notes
from meterlab.report.cells import quantity
from meterlab.report.describe import span_in_words
from meterlab.spec.component import Limit, declared
from meterlab.spec.table import Table
from meterlab.study.result import StudyResult, evidence
from meterlab.units.conversion import System


def verdict(study: StudyResult, system: System) -> list[str]:
    """The verdict, with the range over which the recommended candidate was tried."""
    lines = list(study.verdict)
    if study.recommended is not None and study.residuals is not None:
        runs, meter = study.residuals, study.meters[study.recommended]
        own = (runs["candidate"] == study.recommended) & np.isfinite(runs["error"])
        tried = [
            span_in_words(Limit(name, runs[name][own].min(), runs[name][own].max()), system)
            for name in (declared(meter.model).measures, "kinematic_viscosity")
            if name in runs and own.any()
        ]
        lines.append(f"“{study.recommended}” was tried at {' and '.join(tried)}.")
    if suspects := len(_suspects(study)):
        which = "One run looks" if suspects == 1 else f"{suspects} runs look"
        lines.append(f"{which} mistyped, which may have decided this ranking. See the notes, and check that first.")
    return lines


def _suspects(study: StudyResult) -> list[str]:
    """A note on each of the study's runs that looks mistyped."""
    fitted = [meter.calibration for meter in study.meters.values() if meter.calibration]
    own = (run for each in fitted if each.runs[:1] == study.sources[:1] for run in each.suspects)
    return list({(run.file, run.row): run.note for run in own}.values())


def study_notes(study: StudyResult) -> list[str]:
    """The notes on the runs, those that name one as mistyped included, less what the verdict says already."""
    said = simulated_notes(study.sources) if study.residuals is not None else ()
    return [note for note in dict.fromkeys((*study.notes, *_suspects(study))) if note not in said]


def ranking_tables(study: StudyResult, system: System) -> list[Table]:
    """The summary in tables narrow enough to read: the ranking, and its errors in each regime."""
    summary = study.summary
    if "status" not in summary:
        return [summary]
    regimes = evidence(study).regimes
    ranged = [name for name in summary if name.startswith(tuple(regimes.ranges))]
    status = [text.partition(":")[0] for text in summary["status"].tolist()]
    main = attrs.evolve(
        summary, columns={name: summary[name] for name in summary if name not in ranged} | {"status": status}
    )
    if not ranged:
        return [main]
    words, value, unit = regimes.edge
    title = f"The ranked errors below and above {words} {quantity(value, unit, system, 3)}"
    return [main, attrs.evolve(summary, columns={name: summary[name] for name in ("candidate", *ranged)}, title=title)]
