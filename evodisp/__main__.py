"""`python -m evodisp` is the `evodisp` command."""

from evodisp._cli.main import main

if __name__ == "__main__":
    main()
