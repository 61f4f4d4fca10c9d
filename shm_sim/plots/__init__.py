"""Pictures of plain values, and the progress bar. A module that draws loads matplotlib."""
