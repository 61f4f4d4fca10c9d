"""The parts of an edit of the tables, which `network/edit.py` puts together."""
