"""`python -m mecgeo`, the same as the `mecgeo` command."""

from mecgeo.cli import main

if __name__ == "__main__":
    main()
