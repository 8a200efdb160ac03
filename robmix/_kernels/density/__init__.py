"""Kernels of density mixtures: one EM step in `mixing`, and one file for each family."""
