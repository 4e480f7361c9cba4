"""What a batch has left to do, and doing it."""
