"""Moved to magnitudes.from_python."""

from shm_sim.measure.magnitudes.from_python import magnitudes_of as magnitudes_of, one_or_many as one_or_many
