"""Ten days of five made-up stations. One gain has changed unnoticed, and one change stands at a wrong date."""

import shm_sim

from networks import GAIN, Station, write_network

write_network(
    [
        Station("XX.ALP..LHZ"),
        Station("XX.BAY..LHZ", site=1.5, gains={154.3: 2}),
        Station("XX.CAP..LHZ", site=0.8, gaps=[(100, 118)]),
        Station("XX.DUN..LHZ", gains={59: 0.25}, gaps=[(58.5, 59.75)]),
        Station("XX.ELM..LHZ", site=0.7),
    ],
    days=10,
)
shm_sim.LookupTables("net").change("XX.DUN..LHZ", "STS2", at="2020-01-05T12:00", gain=4 * GAIN)
