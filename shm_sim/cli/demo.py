"""shm-sim demo"""

from pathlib import Path

from shm_sim.cli import options as o
from shm_sim.cli.amplitude import print_amplitudes
from shm_sim.cli.console import say


def demo(out: o.Folder = Path("shm-sim-demo")) -> None:
    """Simulate Wood-Anderson and WWSSN-SP for an example earthquake. It needs no files, and replaces its own."""
    from shm_sim.cli.example import run_demo

    amplitudes, written = run_demo(out)
    say("A local earthquake at station RJOB, recorded by an STS-2:\n")
    print_amplitudes(amplitudes)
    say("\n'nm x gain' is ground displacement in nm, times the simulated instrument's gain at that period.")
    say(f"Written: {', '.join(map(str, written))}")
    say(f"The raw record and its metadata are in {out / 'input'}, to try the other commands on.")
