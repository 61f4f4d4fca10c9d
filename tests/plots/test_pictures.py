from pathlib import Path

import matplotlib
import numpy as np
import pytest

import shm_sim
from shm_sim.plots.responses import response_figure

from support import broadband, inventory, noise, to_velocity, trace, write_root


@pytest.mark.parametrize(
    ("words", "texts"),
    [
        ("plot WA WWSSN-SP -o", ["WOODAND (displacement)", "G_WWSSN_SP", "phase (degrees)"]),
        ("plot GRSN_S+WOODAND -o", ["recording: GRSN", "simulated: WOODAND", "quotient"]),
        ("plot LE3D5 --sim KIRNOS -o", ["recording: LE3D5", "the supported band"]),
        ("plot GRSN_S+WOODAND --rate 20 -o", ["matched, 20 Hz", "bilinear, 20 Hz", "complex error"]),
        ("apply a.mseed --sim WA --root net -o out --plot", ["counts", "WOODAND from STS2 (ALERT)", "#ff0000"]),
        ("amplitude a.mseed --sim WA --root net --plot", ["A = ", "XX.A..BHZ WOODAND"]),
        ("remove a.mseed --inventory net.xml -o out --plot", ["band-limited: spectrum", "response removed"]),
        ("lookup list --root net --plot", ["A-BH-Z", "STS2", "GRF", "ALERT"]),
    ],
)
def test_each_picture_says_what_it_shows(cli, words, texts):
    write_root(Path("net"), "A-BH-Z STS2 1-Jan-2010 ... -ALERT-\nA-BH-Z GRF ... 1-Jan-2010\n", "a-bh-z ... ... 1\n")
    trace(noise(2000), "XX.A..BHZ").write("a.mseed", format="MSEED")
    inventory(("XX.A..BHZ", broadband()), rate=20).write("net.xml", format="STATIONXML")
    with matplotlib.rc_context({"svg.fonttype": "none"}):
        cli(f"{words} a.svg")
    assert not [text for text in texts if text not in Path("a.svg").read_text()]


def test_the_curves_are_amplitude_and_degrees():
    amplitude, phase = response_figure([("a", shm_sim.instrument("LE3D5"))], (0.2, 10)).axes
    frequencies, sizes = amplitude.lines[0].get_data()
    assert np.allclose(sizes, abs(to_velocity("LE3D5", frequencies)))
    assert np.allclose(phase.lines[0].get_ydata(), np.angle(to_velocity("LE3D5", frequencies), deg=True))
