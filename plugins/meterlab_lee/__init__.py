"""The extended Lee model of a turbine meter (Pope et al. 2012), for one rotor or two."""

from collections.abc import Callable

from meterlab import Candidate, MeterModel, Table, hookimpl
from meterlab_lee.coasting import spin_down
from meterlab_lee.dual import ExtendedLeeDual
from meterlab_lee.meter import ExtendedLee


@hookimpl
def meterlab_meter_models() -> list[type[MeterModel]]:
    return [ExtendedLee, ExtendedLeeDual]


@hookimpl
def meterlab_commands() -> list[Callable[..., Table]]:
    return [spin_down]


@hookimpl
def meterlab_candidates() -> list[Candidate]:
    """The count of blades only scales the coefficients, so the flows are the same for any."""
    return [
        Candidate("extended-lee", ExtendedLee, assumed={"blades": 1}),
        Candidate("extended-lee-dual", ExtendedLeeDual, assumed={"upstream.blades": 1, "downstream.blades": 1}),
    ]
