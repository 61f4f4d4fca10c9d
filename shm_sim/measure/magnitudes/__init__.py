"""From records to magnitudes: a swing, a channel, a site, a station, a catalogue."""
