"""Which filter and gain serve a stream at a time; building, editing and checking the files of a network."""
