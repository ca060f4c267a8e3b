"""The arguments that several commands share."""

from argparse import ArgumentParser
from pathlib import Path


def add_script(parser: ArgumentParser) -> None:
    parser.add_argument("script", type=Path, metavar="SCRIPT", help="a .ord file, or a classic Mx script")
    parser.add_argument("--data", type=Path, metavar="FILE", help="use this file, not the script's `data:`")


def add_workers(parser: ArgumentParser) -> None:
    parser.add_argument("--jobs", type=int, metavar="N", help="replicate in at most N processes, and not on every core")
    parser.add_argument("--scheduler", metavar="ADDRESS", help="replicate on the Dask cluster at this address")
