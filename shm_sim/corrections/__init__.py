"""The one path that all samples take: simulate, remove, deconvolve."""
