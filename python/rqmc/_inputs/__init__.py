"""What a user integrates, and over what: samplers, measures and each kind of integrand."""
