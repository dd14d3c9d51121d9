"""A fitted model with the evidence for it."""

import datetime
import hashlib
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import attrs
import numpy as np

from meterlab.metering.body import Body
from meterlab.metering.calibrated.envelope import Envelope
from meterlab.numerics.arrays import Array
from meterlab.spec.component import Limit
from meterlab.spec.model import MeterModel
from meterlab.spec.parameters import look_up
from meterlab.spec.table import Table

REFIT = (
    "This calibration is of format 1, so its uncertainty leaves out the error between set points, and untested "
    "conditions get no flag. Fit the runs again to add both."
)


@attrs.frozen(kw_only=True)
class Residuals:
    """How the flow inferred from each run's signal misses its reference flow. Errors are in percent."""

    runs: int
    used: int  # the runs that shaped the model, which the figures describe
    terms: float  # degrees of freedom spent
    rms: float
    max: float
    scatter: float | None = None  # standard deviation of one run; None if no degree of freedom is left


@attrs.frozen(kw_only=True)
class Source:
    """A file that a result rests on."""

    file: str
    sha256: str

    @classmethod
    def of(cls, path: Path) -> "Source":
        """A file's name and hash."""
        with path.open("rb") as file:
            return cls(file=path.name, sha256=hashlib.file_digest(file, "sha256").hexdigest())

    @property
    def simulated(self) -> bool:
        """Whether its name says that it holds simulated data."""
        return "simulated" in self.file.lower()


def simulated_notes(runs: Iterable[Source]) -> tuple[str, ...]:
    """A note for each file of runs that is simulated."""
    return tuple(f"The runs in {source.file} are simulated, not measured." for source in runs if source.simulated)


@attrs.frozen(kw_only=True)
class Suspect:
    """A run that looks mistyped."""

    file: str
    row: int  # among the data rows, counted from 1
    miss: float  # in percent
    others: str  # what it misses, in words

    @property
    def note(self) -> str:
        """What to tell whoever can mend the file."""
        return (
            f"{self.file}: data row {self.row} is {self.miss:.2g} % from {self.others}, far beyond their scatter. "
            f"Check it, or leave it out with --leave-out {self.row} (in a registry, leave_out = [{self.row}])."
        )


@attrs.frozen(kw_only=True)
class Origin:
    """The plugin that supplied a model."""

    name: str
    distribution: str = ""


@attrs.frozen(kw_only=True, eq=False)
class CalibrationRecord:
    """What `fit` found, as plain data."""

    model: MeterModel
    plugin: Origin
    fitted: tuple[str, ...]
    covariance: Array | None  # of `fitted`, in SI
    range: Limit  # on the model's axis
    residuals: Residuals
    body: Mapping[str, float] | None  # the reference temperature and pressure to which the runs were brought
    runs: tuple[Source, ...]
    versions: Mapping[str, str]
    _envelope: Envelope | None = None
    _housing: Body | None = None
    _cautions: tuple[str, ...] = ()  # from the reading of its file
    date: datetime.date | None = None  # on which the runs were made
    reference_uncertainty: str | None = None  # of the rig's flow, as it was stated: "0.05 % (k=2)"
    notes: tuple[str, ...] = ()
    findings: tuple[Table, ...] = ()
    suspects: tuple[Suspect, ...] = ()  # each has its note among `notes`

    @property
    def standard_errors(self) -> dict[str, float]:
        """The standard error of each fitted number, in SI; NaN where the runs cannot give it."""
        if self.covariance is None:
            return dict.fromkeys(self.fitted, np.nan)
        return dict(zip(self.fitted, np.sqrt(np.abs(np.diag(self.covariance))).tolist(), strict=True))

    @property
    def values(self) -> dict[str, float]:
        """Each fitted number, in SI."""
        return {label: look_up(self.model, label)[0] for label in self.fitted}


def envelope_of(calibration: CalibrationRecord | None) -> Envelope | None:
    """What the runs tested, and the error that they leave. A file of format 1 has none."""
    return calibration._envelope if calibration else None


def housing_of(calibration: CalibrationRecord) -> Body | None:
    """The whole of the body that the runs were corrected for. A file of format 1 keeps only `body`."""
    return calibration._housing


def all_notes(calibration: CalibrationRecord) -> tuple[str, ...]:
    """What is to be said when the calibration itself is shown."""
    return tuple(dict.fromkeys((*calibration.notes, *standing_notes(calibration))))


def standing_notes(calibration: CalibrationRecord) -> tuple[str, ...]:
    """What is to be said with every result that rests on a calibration."""
    return (*calibration._cautions, *simulated_notes(calibration.runs), *(() if calibration._envelope else (REFIT,)))


def covariance_shifts(labels: Sequence[str], covariance: Array | None) -> tuple[dict[str, float], ...]:
    """A covariance as independent shifts of all the fitted numbers together, each of one deviation."""
    if covariance is None:
        return ()
    errors = np.sqrt(np.abs(np.diag(covariance)))
    scale = np.where(errors > 0, errors, 1.0)
    variances, directions = np.linalg.eigh(covariance / np.outer(scale, scale))
    kept = variances > 1e-15 * variances.max(initial=0.0)
    shifts = (directions[:, kept] * np.sqrt(variances[kept]) * errors[:, None]).T
    return tuple(dict(zip(labels, shift.tolist(), strict=True)) for shift in shifts)
