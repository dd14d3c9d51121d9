"""All that a certificate says, in whichever form it is written."""

import hashlib
from collections.abc import Iterator, Mapping, Sequence
from importlib import metadata
from pathlib import Path

import attrs
import numpy as np

from meterlab import InputError, Lab, ReadOptions, parse_quantity
from meterlab_lab import conformity
from meterlab_lab.amounts import Amount, named
from meterlab_lab.certificate import results
from meterlab_lab.certificate.job import Job, Stage, as_keys, read_job
from meterlab_lab.labels import Units, signed
from meterlab_lab.verification import REFERENCE, REPEATS, Verification

TITLE = "Calibration certificate"
FOUND, LEFT = "As found", "As left"
SIMULATED = "Simulated data. No meter was measured, and this certificate vouches for none."
SCOPE = "The results relate only to the item calibrated, at the time and under the conditions stated."
COPIES = "This certificate may not be reproduced except in full, unless the laboratory has approved it in writing."
ERROR = (
    "The error is the meter's flow less the reference flow, over the reference flow. Each result is the mean of the "
    "runs at one set point, at the conditions in the meter. The repeatability s is the standard deviation of the error "
    "of one run. U is the expanded uncertainty of the error, and k its coverage factor."
)
COVERAGE = (
    "The expanded uncertainty U is the combined standard uncertainty times the coverage factor k, for a coverage "
    "probability of about 95 %. It is evaluated as in JCGM 100:2008, with k from Student's t for the effective degrees "
    "of freedom. It leaves out the meter's drift and the effects of its installation in service."
)
UNADJUSTED = "The meter was not adjusted, so the results as found are also those as left."


@attrs.frozen(eq=False, kw_only=True)
class Certificate:
    """A job, with its results and the hashes of the files behind them."""

    job: Job
    stages: Mapping[str, Verification]
    units: Units
    files: Sequence[tuple[Path, str]]  # each with its SHA-256
    software: str  # meterlab's version

    @classmethod
    def of(cls, lab: Lab, path: Path) -> "Certificate":
        """Work a job out."""
        job, stages = read_job(path), {}
        paths = [path]
        for name, key, stage in ((FOUND, "as_found", job.as_found), (LEFT, "as_left", job.as_left)):
            if stage:
                stages[name] = _verified(lab, job, stage, path, key)
                paths += stages[name].runs.inputs
        kinds = {f"{each.measures} from {each.runs.meter.model.signal}" for each in stages.values()}
        if len(kinds) > 1:
            raise InputError(f"{path}: as_left: the meters give {' and '.join(sorted(kinds))}. Name one kind of meter.")
        for record in job.records:
            if not (path.parent / record).is_file():
                raise InputError(f"{path}: records: there is no file {path.parent / record}. Check its name.")
            paths.append(path.parent / record)
        files = [(each, _hash(each)) for each in {each.resolve(): each for each in paths}.values()]
        units = _units(job, stages[FOUND], path)
        return cls(job=job, stages=stages, units=units, files=files, software=metadata.version("meterlab"))

    @property
    def simulated(self) -> bool:
        """Whether the job, or the name of any file behind it, says that the data are simulated."""
        fits = [each.runs.meter.calibration for each in self.stages.values()]
        return (
            self.job.simulated
            or any("simulated" in path.name.lower() for path, _ in self.files)
            or any(source.simulated for each in fits if each for source in each.runs)
        )

    @property
    def place(self) -> str:
        """Where the work was done."""
        words = {"laboratory": "At the laboratory's address", "customer": "At the customer's address"}
        return words.get(self.job.place, self.job.place)

    @property
    def adjustment(self) -> str:
        """What was done to the meter."""
        return self.job.as_left.adjustment if self.job.as_left else UNADJUSTED

    def remarks_on(self, stage: str) -> list[str]:
        """What is to be read with the results of a stage."""
        given = self.job.as_left if stage == LEFT and self.job.as_left else self.job.as_found
        return [results.setting(self.stages[stage], self.units), *results.cautions(self.stages[stage], given.leave_out)]

    def summary(self, stage: str) -> str:
        """The results of a stage in a sentence or two."""
        found = self.stages[stage]
        made = {column.key: column for column in results.columns(found, self.units)}
        flow, error, worst = made[found.measures], made["error"], int(np.abs(found.error).argmax())
        ends = dict.fromkeys(flow.values[index] for index in (found.flow.argmin(), found.flow.argmax()))
        assert error.uncertainty
        words = (
            f"{found.error.size} set point{'s, from' if len(ends) > 1 else ', at'} {' to '.join(ends)} "
            f"{self.units.label(flow.si)}. The largest error is {error.values[worst]} %, with an expanded uncertainty "
            f"of {error.uncertainty[worst]} %."
        )
        return signed(words) + (f" Decisions: {found.verdict}." if found.tolerance else "")

    def conformity(self) -> Iterator[tuple[str, str]]:
        """The statement of conformity, if one was asked for."""
        if stated := self.job.conformity:
            yield "Specification", stated.specification
            yield "Tolerance", f"{stated.tolerance}, on either side of the reference flow"
            yield "Decision rule", f"{conformity.WORDS[stated.rule]} Decisions are made before rounding."

    def statements(self) -> Iterator[tuple[str, str]]:
        """What the laboratory declares, apart from any result."""
        if self.job.agreed_interval:
            yield "Interval", f"As agreed with the customer: {self.job.agreed_interval}"
        if self.job.remarks:
            yield "Remarks", self.job.remarks


def _verified(lab: Lab, job: Job, stage: Stage, path: Path, key: str) -> Verification:
    """The results of the stage under `key` in the job file. A certificate may have no blank set point."""
    with named(f"{path}: {key}.meter"):
        on_file = stage.meter.lower().endswith(".json") and stage.meter not in lab.meter_names
        name = str(path.parent / stage.meter) if on_file else stage.meter
        meter = lab.meter(name, extrapolate=stage.extrapolate or None)
    try:
        runs = lab.runs(
            meter,
            path.parent / stage.runs,
            fluid=stage.fluid,
            at=stage.at,
            columns=stage.columns,
            options=ReadOptions(
                sheet=stage.sheet, decimal=stage.decimal, encoding=stage.encoding, header_row=stage.header_row
            ),
            leave_out=stage.leave_out,
        )
    except InputError as error:
        raise InputError(f"{path}: {key}: {as_keys(str(error))}") from error.__cause__
    unit, stated, tolerance = runs.table.unit("meter_flow"), {}, None
    with named(f"{path}: uncertainty.reference"):
        stated[REFERENCE] = reference = Amount.uncertainty(job.uncertainty.reference, unit)
        if not reference.share + reference.fixed:
            raise InputError('no reference is exact. State its uncertainty, such as "0.05 % (k=2)".')
    for source, text in job.uncertainty.others.items():
        with named(f"{path}: uncertainty.others.{source}"):
            if source in (REFERENCE, REPEATS):
                raise InputError("the budget already has a line of this name. Choose another.")
            stated[source] = Amount.uncertainty(text, unit)
    if job.conformity:
        with named(f"{path}: conformity.tolerance"):
            tolerance = Amount.tolerance(job.conformity.tolerance, unit)
    found = Verification.of(runs, stated, tolerance, job.conformity.rule if job.conformity else "simple")
    if (blank := np.isnan(found.error)).any():
        causes = [flag for flag, rows in found.flags.masks().items() if flag.effect != "doubt" and (rows & blank).any()]
        mend = (
            "Add `extrapolate = true`"
            if all(flag.effect == "range" for flag in causes)
            else "Name its runs in `leave_out`"
        )
        raise InputError(
            f"{path}: {key}: the meter gives no flow at set point {', '.join(map(str, np.flatnonzero(blank) + 1))}: "
            f"{'; '.join(flag.meaning for flag in causes)}. {mend}, which the certificate will mention."
        )
    return found


def _units(job: Job, found: Verification, path: Path) -> Units:
    """The job's system of units, with any that it chooses for flow or K-factor."""
    chosen, table = {}, found.runs.table
    for key, column, label in (
        ("flow_unit", "meter_flow", job.flow_unit),
        ("k_factor_unit", "k_factor", job.k_factor_unit),
    ):
        if label is not None:
            with named(f"{path}: {key}"):
                if column not in table:
                    raise InputError("this meter has no K-factor. Remove the key.")
                one, two = (parse_quantity(f"{number} {label}", table.unit(column)) for number in (1, 2))
                if not np.isclose(two, 2 * one, atol=0):
                    raise InputError(f'"{label}" is an inverse. Give a unit such as "pulses/L".')
                chosen[table.unit(column)] = (label, one)
    return Units(job.units, chosen)


def _hash(path: Path) -> str:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
