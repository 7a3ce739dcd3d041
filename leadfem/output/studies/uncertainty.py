"""The spread of each figure, and each input's share of it."""

import numpy as np

from leadfem.output.studies.converge import main_keys
from leadfem.output.studies.view import Charts, Data, TextTable, View, amount, figure_amount, key_unit, label
from leadfem.results.solution import Solution


def view(data: Data) -> View:
    keys, inputs = main_keys(data), data["inputs"]
    spreads, effects = [], []
    for key in keys:
        entry = data[key]
        mean, (low, high) = entry["mean"], entry["interval_95"]
        interval = f"{figure_amount(key, low, 4, mean)} to {figure_amount(key, high, 4, mean)}"
        spreads.append([label(key), figure_amount(key, mean), figure_amount(key, entry["std"], 3, mean), interval])
        if entry["std"]:
            shares = entry["variance_shares"]
            cells = (
                f"{figure_amount(key, change, 3, mean)} ({100 * shares[path]:.0f} %)"
                for path, change in entry["sensitivities"].items()
            )
            effects.append([label(key), *cells])
    given = [
        [path, amount(each["mean"], data["units"][path]), amount(each["std"], data["units"][path], 3, each["mean"])]
        for path, each in inputs.items()
    ]
    row = next((row for row, key in enumerate(keys) if data[key]["std"]), 0)
    first = data[keys[row]]
    cause = f", mostly from {max(inputs, key=first['variance_shares'].get)}" if first["std"] and len(inputs) > 1 else ""
    answer = (
        f"{spreads[row][0]} is {spreads[row][1]} with a standard deviation of {spreads[row][2]}{cause} "
        f"({data['counts']['solved']} of {data['samples']} samples solved; seed {data['seed']})."
    )
    tables = [
        TextTable(["Input", "Mean", "Std. deviation"], given),
        TextTable(["Figure", "Mean", "Std. deviation", "95 % of samples"], spreads),
        TextTable(["Change for one std. deviation (share of variance)", *inputs], effects),
    ]
    csv = [
        ["key", "nominal", "mean", "std", "low_95", "high_95", *(f"sensitivity.{path}" for path in inputs)],
        *(
            [
                key,
                *(data[key][name] for name in ("nominal", "mean", "std")),
                *data[key]["interval_95"],
                *data[key]["sensitivities"].values(),
            ]
            for key in data["figures"]
        ),
    ]
    return View("Uncertainty", answer, tables, csv=csv)


def charts(data: Data, solution: Solution | None) -> Charts:
    from leadfem.output import plots

    keys, paths = [key for key in main_keys(data) if data[key]["std"]][:4], list(data["inputs"])
    if not keys:
        return []
    height = len(keys) * max(2.0, 0.8 + 0.3 * len(paths))
    with plots.plot(len(keys), 2, sharex=False, height=height) as (figure, panels):
        for key, left, right in zip(keys, panels[::2], panels[1::2], strict=True):
            entry = data[key]
            per = plots.scale(left.xaxis, label(key), key_unit(key), entry["histogram"]["edges"])
            edges = np.array(entry["histogram"]["edges"]) / per
            left.stairs(entry["histogram"]["counts"], edges, fill=True, alpha=0.75)
            left.axvline(entry["nominal"] / per, color=plots.RED, linestyle="--", linewidth=1.2, label="nominal")
            left.set_ylabel("Samples")
            left.locator_params(axis="x", nbins=5)
            shares = [100 * entry["variance_shares"][path] for path in paths] + [100 * entry["nonlinear_share"]]
            right.barh(range(len(shares)), shares, color=[plots.BLUE] * len(paths) + [plots.GREY], height=0.6)
            right.set_yticks(range(len(shares)), [*map(plots.shorten, paths), "not linear"])
            right.set(xlabel="Share of the variance (%)", xlim=(0, 100), ylim=(len(shares) - 0.5, -0.5))
            right.grid(axis="y", visible=False)
        plots.legend(panels[0])
    return [(figure, "The samples of each figure, and which input causes their spread.")]
