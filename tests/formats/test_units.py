import pytest

from shm_sim.formats.units import ground_motion


@pytest.mark.parametrize(
    ("spellings", "meant"),
    [
        (["M", "m", "Meters", "metre"], ("displacement", 1)),
        (["M/S", "m/sec", "M/S - Velocity in Meters Per Second", "meters per second", "m s-1"], ("velocity", 1)),
        (["M/S**2", "m/s^2", "M/S/S", "m/(s**2)", "m/s\u00b2", "M/SEC**2"], ("acceleration", 1)),
        (["nm/s", "NM/SEC", "nanometers per second"], ("velocity", 1e-9)),
        (["\u00b5m", "um"], ("displacement", 1e-6)),
        (["cm/s**2", "gal"], ("acceleration", 1e-2)),
        (["g", "G - standard gravity"], ("acceleration", 9.80665)),
        (["mGal"], ("acceleration", 1e-5)),
        (["PA", "kg", "DEG", "RAD/S", "V", "M/M", "M**3/M**3", "", None], None),
    ],
)
def test_spellings(spellings, meant):
    assert [ground_motion(unit) for unit in spellings] == [meant] * len(spellings)
