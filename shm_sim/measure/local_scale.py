"""Moved to scales.local_scale."""

from shm_sim.measure.scales.local_scale import LocalScale as LocalScale
