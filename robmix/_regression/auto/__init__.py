"""The default for lines: what each kind of rows brings to the search of `robmix._shared.auto`."""
