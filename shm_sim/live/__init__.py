"""Corrections over packets and pipes."""
