"""Simulation studies: from a YAML file to cached raw outputs."""
