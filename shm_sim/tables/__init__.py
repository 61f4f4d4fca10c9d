"""A stream's history, and the two tables that spell it."""
