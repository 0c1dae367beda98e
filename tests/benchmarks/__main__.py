"""`python -m tests.benchmarks [NAME...]` prints each benchmark's figures as a Markdown table."""

import importlib
import sys
from pathlib import Path

VERDICTS = {True: "met", False: "**missed**", None: ""}


def available():
    modules = sorted(Path(__file__).parent.glob("[a-z]*.py"))
    return [module.stem for module in modules if "\ndef run(" in module.read_text("utf-8")]


def report(name):
    print(f"\n## {name}\n\n| what | measured | target | |\n| --- | --- | --- | --- |", flush=True)
    all_met = True
    for what, measured, target, met in importlib.import_module(f"{__package__}.{name}").run():
        met = None if met is None else bool(met)
        print(f"| {what} | {measured} | {target} | {VERDICTS[met]} |", flush=True)
        all_met &= met is not False
    return all_met


if __name__ == "__main__":
    names = sys.argv[1:] or available()
    if unknown := set(names) - set(available()):
        sys.exit(f"No benchmark {', '.join(sorted(unknown))}; choose from {', '.join(available())}")
    verdicts = [report(name) for name in names]
    sys.exit(0 if all(verdicts) else 1)
