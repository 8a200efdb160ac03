"""The report on Qin and Priebe (2013)."""
