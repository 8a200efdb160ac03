"""Compiling and its cache, numerical building blocks, the EM loop, racing and threads."""
