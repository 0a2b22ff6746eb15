"""Camera sensitivities, illuminants and reflectances: built in, or read from files."""
