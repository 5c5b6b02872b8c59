"""assayd beside its peers, in one run and with their answers compared. The daemon's rows need Linux."""
