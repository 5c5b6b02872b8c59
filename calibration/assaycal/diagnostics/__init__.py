"""What is said of a value: T2 and Q, its interval and its flags."""
