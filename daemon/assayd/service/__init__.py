"""The running daemon: start, reload, supervise and stop."""
