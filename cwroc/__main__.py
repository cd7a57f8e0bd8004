"""`python -m cwroc`."""

from cwroc.cli.main import main

main()
