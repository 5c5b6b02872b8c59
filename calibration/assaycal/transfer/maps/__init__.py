"""What DS, PDS and SST share: the stored map, the choice of its settings, and steps taken before it."""
