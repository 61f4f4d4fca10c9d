"""Traces from and to files, ObsPy and Pyrocko."""
