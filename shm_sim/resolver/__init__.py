"""Which filter and gain serve a stream at a time."""
