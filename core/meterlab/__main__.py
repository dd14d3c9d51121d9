"""`python -m meterlab`."""

from meterlab.cli import run

if __name__ == "__main__":
    run()
