"""The fits of a K-factor and of a meter factor to runs: one value if they are at one flow, and else a curve."""

from collections.abc import Mapping
from typing import Any

import attrs
import numpy as np

from meterlab import Array, Fit, InputError, MeterModel, Representation, Runs, Table
from meterlab_curves.points import fit_points
from meterlab_curves.representations import KFrequency, StrouhalRoshko, UniversalViscosity


def fit_k_factor(cls: type[MeterModel], runs: Runs, given: Mapping[str, Any]) -> Fit:
    """Fit the curve to the runs above their viscosity's break-away point."""
    if {"k_factor", "x", "y"} & given.keys():
        return Fit(model=cls(**given))
    factors, settings = runs.signal / runs.flow, _settings(cls, given)
    if _is_one_factor(runs, given):
        return _one_factor(cls, given, "k_factor", factors)
    by_mass = cls.measures == "mass_flow"
    axes = mass_axes(settings["representation"]) if by_mass else _axes(settings["representation"], runs)
    notes = []
    found: dict[str, Any] = {"representation": axes}
    used = np.ones(len(runs), dtype=bool)
    findings: tuple[Table, ...] = ()
    if not by_mass and runs.viscosity_groups().max() > 0:  # break-away is a rotor's, and a rotor senses volume
        points = runs.break_away(settings["break_away_threshold"])
        findings = (points.table(),)
        found["break_away_viscosities"] = tuple(points.viscosity.tolist())
        found["break_away_flows"] = tuple(points.doubt_flow.tolist())
        if points.below.any() and not settings["all_runs"]:
            used = ~points.below
            notes.append(f"{points.below.sum()} runs lie below their break-away point, and the curve leaves them out.")
        if isinstance(axes, KFrequency):
            notes.append("k-frequency takes no account of viscosity, and the runs have several. Try uvc.")
    table = fit_points(*axes.to_axes(runs.flow[used], runs.signal[used], runs.fluid[used]), settings)
    found |= {**given, "representation": axes, "x": tuple(table.x.tolist()), "y": tuple(table.y.tolist())}
    try:
        model = cls(**found)
    except InputError as error:
        odd = np.argmax(np.abs(np.log(factors / np.median(factors))))
        raise InputError(
            f"{error} The K-factor farthest from the rest is that of the run at {runs.signal[odd]:.7g} Hz."
        ) from None
    return Fit(
        model=model,
        fitted=tuple(f"y[{index}]" for index in range(table.y.size)),
        covariance=table.covariance,
        terms=table.terms,
        used=used,
        spanned=np.ones(len(runs), dtype=bool),
        notes=tuple(notes),
        findings=findings,
    )


def fit_meter_factor(cls: type[MeterModel], runs: Runs, given: Mapping[str, Any]) -> Fit:
    """Fit a curve for each direction of the runs."""
    from scipy.linalg import block_diag

    if {"meter_factor", "x", "y"} & given.keys():
        return Fit(model=cls(**given))
    factors, settings = runs.flow / runs.signal, _settings(cls, given)
    if (factors < 0).any():
        raise InputError("in some runs the indicated and the reference flow differ in sign. Correct those runs.")
    if _is_one_factor(runs, given):
        return _one_factor(cls, given, "meter_factor", factors)
    ways = {way: own for way in (-1, 1) if (own := np.sign(runs.flow) == way).any()}
    tables = [fit_points(way * runs.signal[own], factors[own], settings) for way, own in ways.items()]
    x = np.concatenate([way * table.x for way, table in zip(ways, tables, strict=True)])
    order = np.argsort(x)
    y = np.concatenate([table.y for table in tables])[order]
    return Fit(
        model=cls(**{**given, "x": tuple(x[order].tolist()), "y": tuple(y.tolist())}),
        fitted=tuple(f"y[{index}]" for index in range(y.size)),
        covariance=block_diag(*(table.covariance for table in tables))[np.ix_(order, order)],
        terms=sum(table.terms for table in tables),
    )


def _settings(cls: type, given: Mapping[str, Any]) -> dict[str, Any]:
    """Every parameter, as given or at its default."""
    return {field.name: field.default for field in attrs.fields(cls)} | dict(given)


def _is_one_factor(runs: Runs, given: Mapping[str, Any]) -> bool:
    """Whether the runs are at one set point, and no curve is asked for that would need more."""
    level = "curve" not in given or (given["curve"], given.get("degree")) == ("polynomial", 0)
    return level and runs.set_points().max() == 0


def _one_factor(cls: type[MeterModel], given: Mapping[str, Any], name: str, factors: Array) -> Fit:
    """The mean of the runs' factors, as the parameter of this name."""
    variance = factors.var(ddof=1) / factors.size if factors.size > 1 else np.nan
    return Fit(model=cls(**{**given, name: float(factors.mean())}), fitted=(name,), covariance=np.array([[variance]]))


def mass_axes(axes: Representation | None) -> Representation:
    """The only axes on which pulses per mass are drawn."""
    if axes is not None and not isinstance(axes, KFrequency):
        raise InputError(
            f'"{axes.name}" is for pulses per volume, and here they are per mass. For a meter that senses volume, say '
            'basis = "volume" and name the runs\' fluid. For one that senses mass, use representation = "k-frequency".'
        )
    return KFrequency()


def _axes(axes: Representation | None, runs: Runs) -> Representation:
    if axes is None:
        return UniversalViscosity() if runs.fluid.knows("kinematic_viscosity") else KFrequency()
    if isinstance(axes, StrouhalRoshko) and axes.convention is None:
        return attrs.evolve(axes, convention="arp4990")
    return axes
