"""Moved to magnitudes.event_magnitudes."""

from shm_sim.measure.magnitudes.event_magnitudes import EventMagnitudes as EventMagnitudes
