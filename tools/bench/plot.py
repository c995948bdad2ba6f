"""Error against time, with a panel for each mesh."""

from pathlib import Path

from matplotlib.figure import Figure

# For each mesh's title and each solver: seconds for the first and a further query, and mean error.
Results = dict[str, dict[str, tuple[float, float, float]]]
_FLOOR = 1e-6  # smaller errors are drawn here
_COLUMNS = 3


def draw(results: Results, path: Path) -> None:
    rows = -(-(len(results) + 1) // _COLUMNS)
    figure = Figure((3.6 * _COLUMNS, 3.1 * rows), layout="constrained")
    colours: dict[str, str] = {}
    lines = {}
    for place, (title, solvers) in enumerate(results.items(), 1):
        axes = figure.add_subplot(rows, _COLUMNS, place)
        for name, (first, further, error) in solvers.items():
            colour = colours.setdefault(name, f"C{len(colours)}")
            style = {"color": colour, "marker": "o" if name.startswith("ours") else "s"}
            height = max(error, _FLOOR)
            axes.loglog([further, first], [height] * 2, markerfacecolor="white", **style)
            (lines[name],) = axes.loglog(further, height, linestyle="", **style)
        axes.set(title=title, xlabel="seconds", ylim=(_FLOOR / 2, 1))
        axes.set_yticks([_FLOOR, 1e-4, 1e-2, 1], ["exact", "0.01%", "1%", "100%"])
        axes.tick_params(which="minor", labelbottom=False, left=False)
        if place % _COLUMNS == 1:
            axes.set_ylabel("mean error")
    legend = figure.add_subplot(
        rows, _COLUMNS, len(results) + 1, frameon=False, xticks=[], yticks=[]
    )
    legend.legend(
        lines.values(), lines, loc="center", title="Filled: further query\nOpen: first result"
    )
    figure.savefig(path, dpi=90)
