"""ObsPy's and Pyrocko's own functions and types."""
