"""What is written to a file or a pickle, and read back."""
