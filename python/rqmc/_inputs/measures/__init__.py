"""Maps from the unit cube to the inputs of an integrand."""
