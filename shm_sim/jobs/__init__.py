"""Whole tasks: simulate, remove, measure, stream, archive."""
