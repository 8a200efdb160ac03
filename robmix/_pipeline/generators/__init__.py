"""Data generators: `generator(rng, **parameters) -> Sample`."""
