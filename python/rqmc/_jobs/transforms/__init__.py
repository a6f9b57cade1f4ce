"""The options that change what is averaged, and undo that afterwards."""
