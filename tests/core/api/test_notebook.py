"""The example notebook runs, and what ends each cell can be shown."""

import ast
import json

import numpy as np
import pytest

import meterlab


def test_the_example_notebook(examples):
    (examples / "registry.toml").unlink()
    names, shown = {}, []
    for cell in json.loads((examples / "first-run.ipynb").read_text(encoding="utf-8"))["cells"]:
        if cell["cell_type"] == "code":
            *body, last = ast.parse("".join(cell["source"])).body
            exec(compile(ast.Module(body, []), cell["id"], "exec"), names)
            shown.append(eval(compile(ast.Expression(last.value), cell["id"], "eval"), names))
    pages = {type(each): each._repr_html_() for each in shown if hasattr(each, "_repr_html_")}
    assert names["study"].recommended in pages[meterlab.Study]
    assert all("simulated" in pages[kind] for kind in (meterlab.Study, meterlab.Meter, meterlab.Table))
    running = names["flows"].loc[100:102]
    nominal = running["FT101"] * 60 / 4008  # the simulated meter gives about 4,008 pulses a gallon
    assert running["volume_flow [gal/min]"].to_numpy() == pytest.approx(nominal.to_numpy(), rel=3e-3)


def test_a_users_text_stays_text_in_a_study_and_a_meter(built_in, put):
    flows = np.array([10.0, 20.0, 40.0, 80.0])
    runs = put("<img src=x>.csv", {"Flow (L/min)": flows, "Freq (Hz)": 7.5 * flows + [0.1, 0, 0.1, 0]})
    for result in (meterlab.compare(runs, lab=built_in, curve="linear"), meterlab.fit(runs, lab=built_in)):
        assert "<img src=x>" not in result._repr_html_()
        assert result.plot().axes


def test_a_figure_shows_itself_and_advice_is_in_pythons_terms(built_in):
    flows = np.array([10.0, 20.0, 40.0, 80.0])
    runs = {"Flow (L/min)": flows, "Freq (Hz)": 7.5 * flows + [0.1, 0, 0.1, 0]}
    study = meterlab.compare(runs, lab=built_in, curve="linear")
    assert study.plot()._repr_png_().startswith(b"\x89PNG")
    assert any('needs bore="VALUE mm"' in note and "fluid=, at= or" in note for note in study.notes)
    with pytest.raises(meterlab.InputError, match='Name their fluid \\(fluid="NAME"'):
        meterlab.fit(runs, "calibration-curve", lab=built_in, representation="uvc")


def test_advice_on_a_table_names_keywords_that_work():
    flow = np.geomspace(10, 200, 6)
    runs = {"volume_flow [L/min]": flow, "frequency [Hz]": 3 * flow, "viscosity [cSt]": 1.2}
    meter, log = meterlab.fit(runs, "calibration-curve", representation="uvc"), {"frequency [Hz]": [150.0]}
    with pytest.raises(meterlab.InputError, match=r"the keyword kinematic_viscosity, in SI, for 1\.2 cSt") as raised:
        meter.flow(log)
    assert "--" not in str(raised.value)
    assert meter.flow(log, kinematic_viscosity=1.2e-6)["volume_flow"] == pytest.approx(50 / 6e4)
