import runpy
from pathlib import Path

import numpy as np
import pytest

from meterlab import FluidState
from meterlab_airfoil import SunZhang


@pytest.fixture(autouse=True)
def _quiet_numpy():
    """As the core calls a plugin."""
    with np.errstate(all="ignore"):
        yield


@pytest.fixture(scope="session")
def pointwise():
    return runpy.run_path(str(Path(__file__).with_name("pointwise.py")))["Pointwise"]


@pytest.fixture(scope="session")
def water():
    return FluidState(kinematic_viscosity=1.004e-6, density=998.2)


@pytest.fixture(scope="session")
def rotors():
    """Table 1 of the paper."""
    dn50 = SunZhang(
        blades=6,
        bore_radius=0.025,
        tip_radius=0.024,
        hub_radius=0.01275,
        hub_length=0.008,
        hub_chord=0.009,
        lead=0.157,
        blade_thickness=0.0008,
        shaft_radius=0.0015,
        bearing_radius=0.00151,
        bearing_length=0.0045,
    )
    return {"dn15": SunZhang.example(), "dn50": dn50}
