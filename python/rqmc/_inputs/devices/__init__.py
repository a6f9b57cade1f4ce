"""Points and measures in the user's own array library, on its device."""
