"""`python -m spam_explorer`, for where the command `spam-explorer` is not on the PATH."""

from spam_explorer.cli.main import main

if __name__ == "__main__":
    main(prog_name="spam-explorer")
