"""Find a critical point of a model file's potential with its fluxes, starting from its metric."""

import argparse
import json

from rfm_algebra import InputError


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("model", metavar="MODEL.toml", help="the model file")
    parser.add_argument("--json", action="store_true", help="print JSON")
    parser.add_argument(
        "--starts", type=int, metavar="N", help="search from N random starts around the metric"
    )
    parser.add_argument(
        "--seed", type=int, default=0, metavar="S", help="the seed of those starts (default: 0)"
    )
    parser.add_argument("--stable", action="store_true", help="with --starts, seek stable vacua alone")


def run(options: argparse.Namespace) -> None:
    from .._model_files import read_model
    from .._progress import stopwatch
    from .vacuum_results import find_vacua, vacuum_facts, vacuum_text

    file = read_model(options.model)
    if file.temperature:
        raise InputError(
            "vacua are found at zero temperature only; remove the key temperature, which is for rfm report"
        )
    if options.stable and options.starts is None:
        raise InputError("--stable is a kind of search; add --starts N")
    with stopwatch("vacuum"):
        potential, points = find_vacua(file, options.starts, options.seed, stable=options.stable)
    print(
        json.dumps(vacuum_facts(file, potential, points))
        if options.json
        else vacuum_text(file, potential, points)
    )
