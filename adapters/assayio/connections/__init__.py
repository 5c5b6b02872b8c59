"""What inputs and outputs share: a thread that tries again, credentials, and the clients' security."""
