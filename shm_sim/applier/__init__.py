"""Arrays in, arrays out. Knows no file and no station."""
