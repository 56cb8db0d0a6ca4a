import numpy as np
import pytest

from support import record
from yure_sim.records.engineering import PERIODS_S, engineering_measures
from yure_sim.records.reading import read_records


@pytest.mark.filterwarnings("ignore")
def test_spectra_agree_with_pyrotd(data, monkeypatch):
    import pyrotd

    monkeypatch.setattr(pyrotd, "processes", 1)
    (found,) = read_records([data / "formats" / "peer-at2"]).records
    ours = engineering_measures(found).spectra_gal
    # pyrotd works by FFT, so slow oscillators need room to come to rest.
    first, second = np.pad(found.at_rest().gal[:2], ((0, 0), (0, round(150 * found.rate_hz))))
    at = [0, 3, 5, 7, 11, 13, 16, 20]
    step_s, hz = 1 / found.rate_hz, 1 / np.array(PERIODS_S)[at]
    options = {"osc_damping": 0.05, "max_freq_ratio": 20}
    theirs = pyrotd.calc_rotated_spec_accels(
        step_s, first, second, hz, percentiles=[50, 100], method="rigorous", **options
    )
    for percentile in (50, 100):
        expected = theirs.spec_accel[theirs.percentile == percentile]
        np.testing.assert_allclose(ours[f"rotd{percentile}"][at], expected, rtol=0.015)
    expected = pyrotd.calc_spec_accels(step_s, first, hz, **options).spec_accel
    np.testing.assert_allclose(ours["h1"][at], expected, rtol=0.015)


def test_a_steady_sine_has_its_closed_forms():
    time_s, gal, omega = np.arange(6000) / 100, 100.0, 2 * np.pi
    north = gal * np.sin(omega * time_s)
    found = engineering_measures(record(np.array([north, north, 0 * north])))
    assert found.arias_ms[0] == pytest.approx(np.pi / (2 * 9.80665) * 60 / 2, rel=1e-3)
    assert found.cav_cms[0] == pytest.approx(2 / np.pi * gal * 60, rel=1e-3)
    assert found.duration_s[0] == pytest.approx(54, abs=0.2)
    assert found.pga_rotd50_gal == pytest.approx(gal, rel=1e-3)
    assert found.spectra_gal["h1"][PERIODS_S.index(1)] == pytest.approx(gal / 0.1, rel=0.01)
    assert np.isnan(found.arias_ms[2])


def test_si_is_the_mean_velocity_of_oscillators_that_are_integrated_directly():
    from scipy.signal import lsim

    time_s = np.arange(1500) / 100
    north = 200 * np.exp(-(((time_s - 5) / 1.5) ** 2)) * np.sin(2 * np.pi * 1.3 * time_s)
    periods_s = np.linspace(0.1, 2.5, 49)
    systems = (([1, 0], [1, 0.4 * w, w * w]) for w in 2 * np.pi / periods_s)
    peaks = [abs(lsim(system, north, time_s)[1]).max() for system in systems]
    found = engineering_measures(record(np.array([0.6 * north, 0.8 * north, north])))
    assert found.si_cms == pytest.approx(np.trapezoid(peaks, periods_s) / 2.4, rel=0.01)
