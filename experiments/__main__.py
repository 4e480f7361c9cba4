"""`python -m experiments` is the `triggersim` command."""

from experiments.cli.app import console

if __name__ == "__main__":
    console()
