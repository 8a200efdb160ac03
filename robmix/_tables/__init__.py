"""Users' files: tables as people save them, formulas over their columns, and saved models."""
