"""Holds the planner to its laws on seeded jobs that mix the features. It fails if one is broken.

python -m benchmarks.mixed [--first 0] [--count 300] [--variants N] [--time-limit S] [--keep FOLDER]
"""

import argparse
import sys
import traceback
from pathlib import Path
from time import process_time

import yaml

from tests.mixed.draft import Draft
from tests.mixed.generator import mixed_job
from tests.mixed.laws import broken_laws

TIME_LIMIT = 120.0  # seconds; so long that a busy machine cuts no plan short


def keep(draft: Draft, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    (folder / f"mixed-{draft.seed}.yaml").write_text(yaml.safe_dump(draft.data(), default_flow_style=None))
    for name, text in draft.files.items():
        (folder / name).write_text(text)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--first", type=int, default=0, help="the seed of the first job")
    parser.add_argument("--count", type=int, default=300)
    parser.add_argument("--variants", type=int, help="plan only so many variants of each job")
    parser.add_argument("--time-limit", type=float, default=TIME_LIMIT, help="in seconds, for each plan")
    parser.add_argument("--keep", type=Path, help="write the scenarios to this folder")
    options = parser.parse_args()
    failures = 0
    for seed in range(options.first, options.first + options.count):
        draft = mixed_job(seed)
        if options.keep is not None:
            keep(draft, options.keep)
        began = process_time()
        try:
            broken = broken_laws(draft, options.variants, time_limit=options.time_limit)
        except Exception:  # One traceback must not end a long run.
            broken = [traceback.format_exc()]
        failures += bool(broken)
        print(f"{draft}, {process_time() - began:.1f} s", *broken, sep="\n    BROKEN: ", flush=True)
    print(f"{options.count - failures} of {options.count} jobs keep every law")
    sys.exit(bool(failures))


if __name__ == "__main__":
    main()
