"""The comparison as Markdown."""

from ..report import format_number, format_seconds, print_table
from .answer import Answer
from .solvers import ESPRIT, OURS, SOLVERS

_NOT_APPLICABLE = "n/a"


def print_times(title, results):
    names = [name for name in SOLVERS if any(name in row for row in results.values())]
    _print_grid(title, results, names, lambda case, answer: format_seconds(answer.seconds))


def print_speedups(results):
    def speedup(case, answer):
        yardstick = results[case]["QICS"]
        return format_number(yardstick.seconds / answer.seconds) if isinstance(yardstick, Answer) else _NOT_APPLICABLE

    _print_grid("Times faster than QICS", results, [name for name in SOLVERS if name != "QICS"], speedup)


def print_errors(results, optima):
    def error(case, answer):
        return f"{abs(answer.objective / optima[case] - 1):.0e}, {answer.status}"

    names = [name for name in SOLVERS if name != ESPRIT]
    _print_grid("Relative error of the objective, and the status claimed", results, names, error)


def _print_grid(title, results, names, describe):
    def cell(case, name):
        result = results[case].get(name, _NOT_APPLICABLE)
        return describe(case, result) if isinstance(result, Answer) else result

    header = ["Problem (N, K, L)", *(f'`"{name}"`' if name in OURS else name for name in names)]
    print_table(title, header, ([case.label(), *(cell(case, name) for name in names)] for case in results))
