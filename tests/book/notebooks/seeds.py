"""Check that the verdicts at the default sizes are the same across seeds.

    python -m tests.book.notebooks.seeds [NAME ...] [--seeds 20]

This takes as long as twenty builds, so it is not part of `make test`.
"""

import argparse
import sys
import time

from she.notebook.catalogue import catalogue, find
from tests.book.notebooks.in_process import execute


def turned_verdicts(notebook, seeds):
    first = notebook.defaults["seed"]
    for seed in range(first, first + seeds):
        for key, claim in execute(notebook, {"seed": seed}).records.claims.items():
            if claim["verdict"] != claim["expected"]:
                yield (
                    f"seed {seed}: {key} is '{claim['verdict']}', not '{claim['expected']}' "
                    f"(predicted {claim['predicted_text']}, measured {claim['measured_text']})"
                )


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("names", nargs="*", metavar="NAME", help="notebooks (default: all)")
    parser.add_argument("--seeds", type=int, default=20, help="how many seeds (default: 20)")
    args = parser.parse_args()
    failures = 0
    for notebook in [find(name) for name in args.names] or catalogue().values():
        began = time.process_time()
        turned = list(turned_verdicts(notebook, args.seeds))
        each = (time.process_time() - began) / args.seeds
        summary = f"{len(turned)} verdicts turned in {args.seeds} seeds ({each:.1f} s of CPU each)"
        print(f"{notebook.name}: {summary}", *turned, sep="\n  ", flush=True)
        failures += len(turned)
    return 1 if failures else 0


if __name__ == "__main__":
    sys.exit(main())
