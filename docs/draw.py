"""Redraw the manual's pictures: the diagram of a fit, and those that the pages' own code saves."""

import argparse
import contextlib
import io
import re
import shutil
import tempfile
from pathlib import Path

import matplotlib
import matplotlib.pyplot as plt

DOCS = Path(__file__).resolve().parent
FIGURES = DOCS / "figures"

PLAIN, CONVEX, STATISTICAL = "#eeeeee", "#d3e5f5", "#fde6c8"
# A title, its text and its colour, by column and row.
STAGES = {
    (0, 0): ("Observations", "samples, gaps, stamps, error bars", PLAIN),
    (0, 1): ("Search", "take any move that lowers the score:\npeaks, noise, tones, aliases", STATISTICAL),
    (1, 1): ("Reweighting path", "the move for lines that hide each other:\nconvex solves at falling eps", CONVEX),
    (0, 2): ("Reweigh the samples", "outliers and error bars;\nsearch again if they change", STATISTICAL),
    (0, 3): ("Last solve", "at the noise level, weighted by the lines;\ngives solution_ and its certificate", CONVEX),
    (1, 2): ("Exact solve", "lower eps until the lines are certified;\nits atoms are the lines", CONVEX),
    (0, 4): ("Review", "standard errors and warnings", STATISTICAL),
    (1, 4): ("Results", "frequencies_, amplitudes_, residual_", PLAIN),
}
ARROWS = [
    *(((0, row), (0, row + 1), "") for row in range(4)),
    ((0, 1), (1, 1), "calls"),
    ((0, 2), (1, 2), "no noise"),
    ((1, 2), (1, 4), ""),
    ((0, 4), (1, 4), ""),
]
BOX = (0.78, 0.72)  # Of a column's width and a row's height.


def draw_diagram() -> None:
    """Draw the stages of a default fit."""
    figure, ax = plt.subplots(figsize=(7.5, 4.8), layout="constrained")
    ax.set(xlim=(-0.42, 1.42), ylim=(4.45, -0.45))
    ax.set_axis_off()
    for (x, y), (title, text, colour) in STAGES.items():
        ax.add_patch(plt.Rectangle((x - BOX[0] / 2, y - BOX[1] / 2), *BOX, facecolor=colour, edgecolor="0.4"))
        ax.text(x, y - 0.18, title, ha="center", va="center", weight="bold")
        ax.text(x, y + 0.12, text, ha="center", va="center", size=9)
    for (x0, y0), (x1, y1), label in ARROWS:
        dx, dy = (BOX[0] / 2, 0) if y0 == y1 else (0, BOX[1] / 2)
        ax.annotate("", (x1 - dx, y1 - dy), (x0 + dx, y0 + dy), arrowprops={"arrowstyle": "-|>", "color": "0.2"})
        ax.text((x0 + x1) / 2, y0 - 0.08, label, ha="center", size=9)
    keys = [plt.Rectangle((0, 0), 1, 1, facecolor=colour, edgecolor="0.4") for colour in (CONVEX, STATISTICAL)]
    ax.legend(keys, ["Convex", "Statistical"], loc="upper right", frameon=False, ncols=2)
    figure.savefig(FIGURES / "fit.png")


def draw_page(page: Path, data: Path) -> None:
    """Run a page's code in an empty folder, if it saves pictures, and keep them."""
    code = "\n".join(re.findall(r"^```python\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL))
    if "savefig" not in code:
        return
    if '"data/' in code and not data.is_dir():
        print(f"Skipped {page.name}, which needs the measured data. Pass --data.")
        return
    with tempfile.TemporaryDirectory() as folder, contextlib.chdir(folder):
        Path("data").symlink_to(data)
        with contextlib.redirect_stdout(io.StringIO()):
            exec(compile(code, page.name, "exec"), {})
        for picture in sorted(Path().glob("*.png")):
            print(shutil.copy(picture, FIGURES))
    plt.close("all")


def main() -> None:
    """Redraw everything."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=DOCS.parents[1] / "shared" / "data", help="the measured files")
    data = parser.parse_args().data.resolve()
    matplotlib.use("Agg")
    matplotlib.rcParams.update({"savefig.dpi": 130, "figure.figsize": (8, 3.8)})
    draw_diagram()
    for page in sorted(DOCS.glob("*.md")):
        draw_page(page, data)


if __name__ == "__main__":
    main()
