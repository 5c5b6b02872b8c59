"""Faults that are done to the real daemon, after which its store is compared with what was sent. Linux only.

A scenario takes an empty folder and whether to run its long form. It fails an assertion, raises
`Unavailable`, or returns what it found. Only the long forms assert times.
"""

from benchmarks.faults import clocks, crashes, disks, endurance, folders, isolation

SCENARIOS = {
    scenario.__name__.replace("_", "-"): scenario
    for scenario in (
        *(crashes.kills, crashes.kills_in_backlog, crashes.serial),
        *(disks.full_disk, disks.read_only_disk, disks.damaged_database, disks.backup),
        *(folders.burst, folders.hanging_share, folders.remounted_share),
        *(folders.permissions, folders.odd_names),
        *(clocks.clock_jumps, clocks.summer_time),
        *(isolation.flooded_channel, isolation.broken_channels),
        *(isolation.dead_workers, isolation.slow_clients),
        endurance.endurance,
    )
}
