"""Print the geometry, the lowest masses and the Casimir potential of a model file."""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.toml", help="the model file")
    parser.add_argument("--json", action="store_true", help="print JSON, with every element listed")
    parser.add_argument(
        "--digits", type=int, metavar="N", help="check the potential against N digits from mpmath"
    )
    parser.add_argument(
        "--levels", type=int, default=5, metavar="N", help="the lowest N Kaluza-Klein levels (default: 5)"
    )
    parser.add_argument(
        "--temperature", metavar="T", help="add the free energy at this temperature, in place of the file's"
    )


def run(options: argparse.Namespace) -> None:
    from .._model_files import read_model
    from .._progress import stopwatch
    from .report_facts import report_facts
    from .report_text import report_text

    with stopwatch("report"):
        facts = report_facts(read_model(options.model), options.digits, options.levels, options.temperature)
    print(json.dumps(facts) if options.json else report_text(facts))
