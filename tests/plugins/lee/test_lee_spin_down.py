import numpy as np
import pytest
from scipy.integrate import solve_ivp

from meterlab import InputError, Table
from meterlab_lee import spin_down

TIME = np.arange(0, 16, 0.1)


def coast(constant, rate):
    path = solve_ivp(lambda _, f: -constant - rate * f, (0, 16), [400.0], t_eval=TIME, rtol=1e-11, atol=1e-11)
    return path.y[0]


def analyse(frequency, time=TIME, **options):
    return spin_down(Table({"time": time, "frequency": frequency}), **options)


def test_both_drags_and_their_torques():
    found = analyse(coast(20, 0.02), blades=8, inertia=2e-7)
    assert found["constant_drag"] == pytest.approx(20, rel=1e-6)
    assert found["speed_drag"] == pytest.approx(0.02, rel=1e-6)
    assert found["static_torque"] == pytest.approx(np.pi * 1e-6, rel=1e-6)  # 2e-7 × 20 × 2π / 8
    assert found["speed_torque"] == pytest.approx(0.4 * np.pi * 1e-6, rel=1e-6)  # 8 Hz/s at 400 Hz
    line = np.polyval(np.polyfit(TIME, coast(20, 0.02), 1), TIME)
    assert found["line_departure"] == pytest.approx(100 * np.std(line - coast(20, 0.02)) / 400)
    assert len(found.notes) == 1


def test_straight_lines_are_called_constant_and_the_uncertainty_holds():
    found = [analyse(400 - 20 * TIME + noise) for noise in np.random.default_rng(0).normal(0, 1, (100, TIME.size))]
    held = sum(abs(each["constant_drag"].item() - 20) < each["constant_drag_uncertainty"].item() for each in found)
    assert 90 <= held <= 99
    assert 90 <= sum("the drag is constant" in each.notes[-1] for each in found) <= 99


def test_spin_up_rest_and_gaps_are_cut_off():
    frequency = np.concatenate([[0, 200, 400, 400], coast(30, 0.05).clip(0), [3.0]])
    frequency[20] = np.nan
    found = analyse(frequency, 1.7e9 + 0.1 * np.arange(frequency.size))
    assert [found["constant_drag"].item(), found["speed_drag"].item()] == pytest.approx([30, 0.05], rel=1e-5)


def test_a_driven_start_is_pointed_out():
    assert "do not describe" in analyse(np.minimum(400 - 0.01 * TIME, 500 - 30 * TIME)).notes[-1]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"frequency": TIME}, "readings lie between"),
        ({"frequency": TIME * np.nan}, "0 readings"),
        ({"frequency": 400 - TIME, "time": TIME[::-1]}, "time must rise"),
        ({"frequency": np.append(401, 300 + TIME[1:])}, "does not fall"),
        ({"frequency": 400 - TIME, "blades": 4}, "both or neither"),
    ],
)
def test_bad_logs(arguments, message):
    with pytest.raises(InputError, match=message):
        analyse(**arguments)
