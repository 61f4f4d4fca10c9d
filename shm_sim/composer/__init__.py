"""Values to values: invert, multiply, cancel, judge and discretise; the instrument catalogue."""
