"""Run with: tools/run --pyrocko pytest tests/compat/test_pyrocko.py"""

import numpy as np
import obspy
import pytest

import shm_sim

from support import T0, broadband, inventory, misfit, noise, pair, quotient, through, wavelet

ptrace = pytest.importorskip("pyrocko.trace", reason="Pyrocko has its own environment: tools/run --pyrocko")
presponse = pytest.importorskip("pyrocko.response")

ZEROS, POLES = [0j, 0j], pair(-4.44 + 4.44j)
SAMPLED = np.linspace(0, 10, 50), (1 + np.linspace(0, 3, 50)).astype(complex)
KINDS = {
    "poles and zeros": (shm_sim.PolesZeros(ZEROS, POLES, 3.0), presponse.PoleZeroResponse(ZEROS, POLES, 3.0)),
    "Butterworth": (shm_sim.butterworth("lowpass", 2, 3), presponse.ButterworthResponse(corner=2, order=3, type="low")),
    "sampled": (shm_sim.Tabulated.from_response(*SAMPLED), presponse.SampledResponse(*SAMPLED)),
    "integration": (shm_sim.integration(2), presponse.IntegrationResponse(2)),
    "differentiation": (shm_sim.differentiation(1), presponse.DifferentiationResponse(1)),
    "polynomials": (shm_sim.analogue_polynomial([2, 1], [1, 3, 5]), presponse.AnalogFilterResponse([2, 1], [1, 3, 5])),
}
KINDS["product"] = (
    KINDS["sampled"][0] * KINDS["Butterworth"][0],
    presponse.MultiplyResponse([KINDS["sampled"][1], KINDS["Butterworth"][1]]),
)


def trace(samples, start=T0.timestamp + 0.25):
    return ptrace.Trace("GR", "BFO", "", "BHZ", tmin=start, deltat=0.05, ydata=samples)


@pytest.mark.parametrize("invert", [False, True])
@pytest.mark.parametrize(("tfade", "cut"), [(20.0, True), (7.33, True), (20.0, False), (0.0, False)])
@pytest.mark.parametrize("kind", KINDS)
def test_transfer_gives_pyrockos_numbers(kind, tfade, cut, invert):
    raw, options = trace(noise(5001)), {"cut_off_fading": cut, "invert": invert, "demean": cut}
    theirs = raw.transfer(tfade, (0.05, 0.1, 6, 8), KINDS[kind][1], **options)
    for response in KINDS[kind]:
        (ours,) = shm_sim.transfer(raw, tfade, (0.05, 0.1, 6, 8), response, **options)
        assert ours.tmin == pytest.approx(theirs.tmin, abs=1e-5, rel=0)
        assert misfit(ours.ydata, theirs.ydata) < 1e-6


def test_simulate_takes_and_gives_pyrockos_traces():
    raw = trace((1e5 * wavelet(4000, 20, 100)).round().astype(np.int32))
    (found,) = shm_sim.Simulator().simulate([raw], "WA", gain=2)
    assert isinstance(found, ptrace.Trace) and (found.nslc_id, found.tmin, found.tmax) == (
        raw.nslc_id,
        raw.tmin,
        raw.tmax,
    )
    assert misfit(found.ydata, through(2 * raw.ydata, 20, lambda f: quotient("GRSN", "WOODAND", f))) < 1e-3
    assert found.meta["shm_sim"]["unit"] == "mm" and raw.meta is None and raw.ydata.dtype == np.int32


def test_remove_response_cuts_them_at_a_change():
    epochs = ("GR.BFO..BHZ", broadband(), None, T0 + 100), ("GR.BFO..BHZ", broadband(3e8), T0 + 100)
    motion = 1e-4 * wavelet(2000, 20, 50)
    counts = np.tile(through(motion, 20, broadband().get_evalresp_response_for_frequencies).round(), 2)
    first, second = shm_sim.remove_response(trace(counts, T0.timestamp), inventory(*epochs, rate=20))
    assert obspy.UTCDateTime(second.tmin) == T0 + 100
    assert misfit(first.ydata, motion) < 0.002 and misfit(second.ydata, 2 * motion) < 0.002
    with pytest.raises(shm_sim.DataError, match="already corrected"):
        shm_sim.remove_response(first, inventory(*epochs, rate=20))
