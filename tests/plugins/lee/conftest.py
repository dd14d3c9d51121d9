import os

import numpy as np
import pytest

from meterlab import FluidState, Runs
from meterlab_lee import ExtendedLee, ExtendedLeeDual

GLYCOLS = ((1.2, 1003.0), (2.5, 1024.0), (5.0, 1035.0), (14.0, 1043.0), (50.0, 1036.0))  # cSt, kg/m³


@pytest.fixture(autouse=True)
def _quiet_numpy():
    with np.errstate(all="ignore"):
        yield


@pytest.fixture(scope="session")
def nist():
    return ExtendedLee.example()


@pytest.fixture(scope="session")
def dual():
    return ExtendedLeeDual.example()


@pytest.fixture(scope="session")
def simulations():
    """How many meters the statistical tests try. The manual's figures are for 200."""
    return int(os.environ.get("LEE_SIMULATIONS", "8"))


@pytest.fixture(scope="session")
def simulate():
    def runs(model, seed=0, *, flows=24, liquids=GLYCOLS, noise=3e-4, repeats=1):
        """Runs at the pipe velocities of 1 to 151 L/min in 25 mm, less those of a rotor close to stalling."""
        random = np.random.default_rng(seed)
        rotors = getattr(model, "rotors", [model])
        flow = np.tile(np.geomspace(1, 151, flows) / 6e4 * (rotors[0].bore / 0.025) ** 2, len(liquids)).repeat(repeats)
        centistokes, density = np.repeat(liquids, flows * repeats, axis=0).T
        fluid = FluidState(kinematic_viscosity=centistokes * 1e-6, density=density)
        signals = [rotor.respond(flow, fluid) * random.normal(1, noise, flow.size) for rotor in rotors]
        columns = dict(zip(model.fit_columns, signals, strict=False))
        brisk = signals[0] > 0.3 * rotors[0].ideal * rotors[0].pulses_per_radian * flow
        return Runs(flow=flow, signal=sum(signals), fluid=fluid, columns=columns)[brisk]

    return runs


@pytest.fixture(scope="session")
def plausible():
    def meter(seed):
        """12.5 to 100 mm, a step or a gradual transition, and two to four turbulent terms."""
        random = np.random.default_rng(seed)
        bore = float(random.choice([0.0125, 0.016, 0.019, 0.025, 0.05, 0.1]))
        size = bore / 0.025
        ideal = 4e5 / size**3 * random.uniform(0.7, 1.4)
        laminar = ideal * random.uniform(0.5, 2)
        start = 1500 * 8 ** random.random()
        end = start * random.uniform(1.3, 4) if seed % 2 else start
        terms, middle = 2 + seed % 3, np.sqrt(start * end)
        # The turbulent drag meets the laminar at mid-transition, and rises unevenly by up to 2.5 % of Ki.
        rise = np.linspace(0, random.uniform(0.003, 0.025), terms) + np.append(0, random.normal(0, 0.001, terms - 1))
        knots = np.linspace(1 / np.log10(middle), 1 / 5.2, terms)
        turbulent = np.polynomial.polynomial.polyfit(knots, laminar / np.sqrt(middle) + ideal * rise, terms - 1)
        return ExtendedLee(
            bore=bore,
            blades=int(random.integers(3, 9)),
            ideal_factor=ideal,
            laminar_drag=laminar,
            turbulent_drag=tuple(turbulent.tolist()),
            transition_start=start,
            transition_end=end,
            static_drag=0.0152 * size * random.uniform(0.2, 2),
            viscous_drag=0.725 * size * random.uniform(0, 2),
        )

    return meter
