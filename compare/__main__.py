"""`python -m compare` is `h2fid`."""

from compare.cli import main

main()
