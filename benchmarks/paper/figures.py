"""One look for all the figures, in which each method keeps its colour."""

from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from PIL import Image

SEPARATION_LABEL = "Separation (bins of 1/N)"

_BAND = "-"  # A wide stroke behind the other curves, which stays visible where one lies on it.
_STYLES = {
    "WANM": ("#0072b2", "o-"),
    "WANM, observed rows": ("#0072b2", "o-"),
    "WANM, zero-filled": ("#56b4e9", "D-"),
    "ANM": ("#d55e00", "s-"),
    "ESPRIT": ("#009e73", "^--"),
    "root-MUSIC": ("#e69f00", "v--"),
    "Capon": ("#cc79a7", "x--"),
    "ToeplitzADMM()": ("black", "o-"),
    "ML from the truth": ("0.8", _BAND),
    "L = 3": ("black", "o-"),
    "L = 1": ("#0072b2", "s-"),
}


def new_figure(rows=1, columns=1, size=(6, 3.6), **sharing):
    figure = Figure(size, dpi=110, layout="constrained")
    return figure, figure.subplots(rows, columns, **sharing)


def draw_curves(ax, settings, curves, **axis_settings):
    for name, values in curves.items():
        colour, marks = _STYLES[name]
        width = 5 if marks == _BAND else 1.3
        ax.plot(
            settings,
            values,
            marks,
            color=colour,
            markersize=3.5,
            linewidth=width,
            label=name,
            zorder=3 - width / 5,
        )
    ax.set(**axis_settings)
    ax.grid(color="0.92")


def draw_rates(ax, settings, rates, ylabel="Recovered (%)", **axis_settings):
    draw_curves(ax, settings, rates, ylabel=ylabel, ylim=(-4, 104), **axis_settings)


def save(figure, path):
    """Write a PNG with a palette, which keeps the repository small."""
    canvas = FigureCanvasAgg(figure)
    canvas.draw()
    image = Image.frombytes("RGBA", canvas.get_width_height(), bytes(canvas.buffer_rgba())).convert("RGB")
    image.quantize(128, Image.Quantize.MAXCOVERAGE, dither=Image.Dither.NONE).save(path, optimize=True)
