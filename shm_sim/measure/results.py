"""Moved to magnitudes.results."""

from shm_sim.measure.magnitudes.results import ChannelMagnitude as ChannelMagnitude, Magnitude as Magnitude
