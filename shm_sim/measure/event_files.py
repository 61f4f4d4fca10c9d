"""Moved to events.files."""

from shm_sim.measure.events.files import catalog_of as catalog_of, event_at as event_at
