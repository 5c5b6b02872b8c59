"""What every part of the daemon may use: times, files, logs, threads and signals."""
