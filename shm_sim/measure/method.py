"""Moved to magnitudes.method."""

from shm_sim.measure.magnitudes.method import Choices as Choices, Method as Method
