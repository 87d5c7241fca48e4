"""durata report: the page and figures again, from a result folder alone."""

from argparse import Namespace

from durata.pipeline.publishing import PAGE, republish


def main(arguments: Namespace) -> None:
    republish(arguments.folder)
    print(f"Wrote {arguments.folder / PAGE}")
