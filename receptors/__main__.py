"""`python -m receptors`, for where the command `receptors` is not on the path."""

from receptors.cli import main

if __name__ == "__main__":
    main()
