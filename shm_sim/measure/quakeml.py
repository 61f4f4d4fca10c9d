"""Moved to magnitudes.quakeml."""

from shm_sim.measure.magnitudes.quakeml import write_quakeml as write_quakeml
