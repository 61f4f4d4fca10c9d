"""Amplitudes, magnitudes, and tables held against data."""
