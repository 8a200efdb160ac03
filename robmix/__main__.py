"""`python -m robmix` is the `robmix` command."""

from robmix._cli import main

main()
