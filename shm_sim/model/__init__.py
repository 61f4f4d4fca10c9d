"""Immutable values: filters, streams and time windows. No I/O."""
