"""The report on Sugasawa and Kobayashi (2020)."""
