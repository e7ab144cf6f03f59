"""The scaling plot: time against N for the exact form."""

from matplotlib.figure import Figure

from .answer import Answer
from .cases import EXACT
from .solvers import OURS, SOLVERS


def save_scaling_plot(results, path):
    figure = Figure((7, 4), dpi=110, layout="constrained")
    ax = figure.subplots()
    for name, marker in zip(SOLVERS, "osD^vPx", strict=True):
        answers = {case.n: row.get(name) for case, row in results.items() if case.family == EXACT}
        times = {n: answer.seconds for n, answer in sorted(answers.items()) if isinstance(answer, Answer)}
        style = {"label": f'method="{name}"', "linewidth": 2} if name in OURS else {"label": name, "linestyle": "--"}
        ax.loglog(list(times), list(times.values()), marker=marker, markersize=4, **style)
    ax.set(xlabel="Samples N", ylabel="Solve time (s)", title="Exact form, eps = 1e-3, closest pair 0.3 bins apart")
    ax.set_xscale("log", base=2)
    ax.xaxis.set_major_formatter("{x:,.0f}")
    ax.grid(color="0.92")
    figure.legend(loc="outside right center", frameon=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    figure.savefig(path)
