"""`python -m mmproof`."""

from mmproof.cli.main import main

if __name__ == "__main__":
    main()
