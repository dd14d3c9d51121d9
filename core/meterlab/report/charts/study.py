"""A study's charts: the candidates over the runs, each candidate alone, and its loss terms."""

from collections.abc import Iterator

import attrs
import numpy as np

from meterlab.metering.installation import Installation
from meterlab.numerics.arrays import Array
from meterlab.report.charts.chart import Chart, Panel, Series
from meterlab.report.charts.runs import ERROR, PlacedRuns
from meterlab.report.charts.tables import table_chart
from meterlab.report.words import words
from meterlab.spec.component import Axis
from meterlab.spec.table import Table, rows_of
from meterlab.study.plane import Plane
from meterlab.study.regimes import Regimes
from meterlab.study.result import StudyResult, evidence
from meterlab.units.conversion import System

_MOST_OVERLAID = 6  # candidates, each in a colour of its own


def placed_runs(study: StudyResult, system: System, meter: Installation | None = None) -> PlacedRuns:
    """A study's runs; or the same in the terms of a meter, which may be of another kind."""
    runs, plane = evidence(study).runs, evidence(study).plane
    assert runs is not None
    own = runs.of(type(meter.model)) if meter else runs
    return PlacedRuns.of(
        own, plane if own.signal == runs.signal else Plane(signal=own.signal, viscous=plane.viscous), system
    )


def errors_of(study: StudyResult, name: str) -> tuple[Array, Array]:
    """A candidate's error on each run: as fitted, and held out."""
    assert study.residuals is not None
    own = study.residuals["candidate"] == name
    return study.residuals["error"][own], study.residuals["held_out_error"][own]


def comparison(study: StudyResult, placed: PlacedRuns) -> Chart:
    """The best candidates' curves over the runs, and beside them their errors."""
    names = sorted(study.meters, key=lambda name: name != study.recommended)[:_MOST_OVERLAID]
    unseen = any(np.isfinite(errors_of(study, name)[1]).any() for name in names)
    errors: list[Series] = []
    curves, every = [], np.ones(placed.x.size, dtype=bool)
    for index, name in enumerate(names):
        meter = study.meters[name]
        shown = f"{name} (best)" if name == study.recommended and names[1:] else name
        if placed.runs.of(type(meter.model)).signal == placed.runs.signal:
            for own in placed.groups.values():
                curves.append(Series("line", *placed.curve(meter, own)[:2], index, index, shown))
        errors[:0] = placed.marks(errors_of(study, name)[unseen], every, index, index, shown)  # the best on top
    panels = placed.panels("Candidates and runs", [*curves, *placed.by_group(placed.y, coloured=False)])
    title = "Errors on unseen runs" if unseen else "Errors"
    panels.insert(1, Panel(title, placed.plane.axes[0], ERROR, errors, "errors", placed.x))
    which = f"Each of the best {len(names)} candidates" if len(names) < len(study.meters) else "Each candidate"
    how = " on runs that its fit had not seen" * unseen
    return Chart(panels, f"{which} over the runs, and its errors in flow{how}.{placed.averaged}")


def overview(placed: PlacedRuns, regimes: Regimes) -> Chart:
    """The runs, with the boundary between regimes in each fluid."""
    series = placed.by_group(placed.y)
    for index, own in enumerate(placed.groups.values() if regimes.boundaries else ()):
        assert regimes.boundaries is not None
        flow, signal = (each[[index]] for each in regimes.boundaries)
        x, y = placed.plane.place(flow, signal, placed.fluid(own, 1))
        if np.isfinite(x).all():
            series.append(Series("rule", x, y, index, name=regimes.name))
    return Chart(placed.panels("The runs", series), placed.averaged.strip())


def calibrations(study: StudyResult, placed: PlacedRuns) -> Chart:
    """The runs of each of the calibrations that should agree, and their differences within the tolerance."""
    labels = placed.runs.labels[evidence(study).agreement_by or "file"]
    apart = attrs.evolve(placed, groups={str(name): labels == name for name in dict.fromkeys(labels.tolist())})
    panels, found = apart.panels("The runs of each calibration", apart.by_group(apart.y)), evidence(study).differences
    if found and (x := np.concatenate([at for at, _ in found.points.values()])).size:
        corners = np.repeat([x.min(), x.max()], 2), found.tolerance * np.array([-1, 1, 1, -1])
        series = [Series("band", *corners, name="tolerance")]
        series += [Series("points", *found.points[n], i, i) for i, n in enumerate(apart.groups) if n in found.points]
        panels.insert(1, Panel("Against the reference", found.axis, Axis("difference", "%"), series, "errors"))
    return Chart(panels, placed.averaged.strip())


def candidate(study: StudyResult, name: str, placed: PlacedRuns) -> Chart:
    """One candidate's curves through the runs, and its errors."""
    errors, held_out = errors_of(study, name)
    groups = enumerate(placed.groups.values())
    curves = [Series("line", *placed.curve(study.meters[name], own)[:2], index) for index, own in groups]
    marks = placed.by_group(errors)
    if np.isfinite(held_out).any() and not np.array_equal(errors, held_out, equal_nan=True):
        nothing = np.zeros(0)
        marks += [*placed.by_group(held_out, "hollow"), Series("hollow", nothing, nothing, name="the same run, unseen")]
    panels = [
        placed.panels("Curves and runs", [*curves, *placed.by_group(placed.y)])[0],
        Panel("Errors", placed.plane.axes[0], ERROR, marks, "errors", placed.x),
    ]
    return Chart(panels, placed.averaged.strip())


def losses(meter: Installation, placed: PlacedRuns) -> Chart:
    """The model's loss terms in the thinnest and the thickest fluid."""
    model, names, panels = meter.model, list(placed.groups), []
    axis = Axis("loss", Table({}, units=model.units).unit(model.losses[0]))
    for name in dict.fromkeys([names[0], names[-1]]):
        x, _, results = placed.curve(meter, placed.groups[name])
        series = [
            Series("line", x, results[each], index, index, words(each))
            for index, each in enumerate(model.losses)
            if each in results and np.any(np.abs(results[each]) > 0)
        ]
        panels.append(Panel(f"Loss terms{name.removeprefix('runs')}", placed.plane.axes[0], axis, series, "sizes"))
    return Chart(panels)


def sweeps(study: StudyResult, system: System) -> Iterator[Chart]:
    """The swept curves: candidates together where they have the same axes and few cases, and else apart."""
    curves, basis = study.curves, evidence(study)
    assert curves is not None
    together: dict[object, list[str]] = {}
    for name in study.meters:
        together.setdefault(basis.drawn[name] if study.summary.rows <= 7 else name, []).append(name)
    for names in together.values():
        table = rows_of(curves, np.isin(curves["candidate"], names))
        title = "" if names[1:] else names[0]
        yield table_chart(table, *basis.drawn[names[0]], ("candidate", *basis.cases), system, title=title)
