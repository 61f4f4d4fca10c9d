"""From StationXML and its kin to channel epochs, full responses and recording instruments."""
