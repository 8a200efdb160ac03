"""What runs inside Snakemake: the answers to its rules, its display, and its cluster."""
