"""What SHM, the interactive program of Seismic Handler, answers: a model of version 2.4h, quirks included."""
