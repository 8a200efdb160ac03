"""`python -m robmix` is the `robmix` command."""

from robmix._cli.app import main

main()
