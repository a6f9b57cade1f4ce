"""Normal and Student vectors in a box."""
