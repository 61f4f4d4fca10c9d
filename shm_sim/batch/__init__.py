"""Corrections over files and archives."""
