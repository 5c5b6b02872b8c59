"""Setting the daemon up as a service of the operating system."""
