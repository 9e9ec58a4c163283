"""The command that fits a sensor's background model."""

from pathlib import Path
from typing import Annotated

import typer

from gaitd.cli import figures, options
from gaitd.cli.output import complain, print_json
from gaitd.errors import GaitdError


def refit(
    sensor: options.Sensor,
    data: Annotated[
        Path | None,
        typer.Argument(
            metavar="[DATA]", help="A folder for each set, with enroll.csv and probe.csv, if the sensor uses any."
        ),
    ] = None,
    output: Annotated[Path | None, typer.Option(metavar="FILE", help="Write the model, fitted on everyone.")] = None,
    folds: Annotated[int | None, typer.Option(metavar="K", min=2, help="Measure it on held-out people.")] = None,
    method: Annotated[str | None, typer.Option(metavar="M", help="[default: the sensor's best]")] = None,
    stranger_rate: figures.StrangerRate = None,
    homes: figures.Homes = None,
    json: figures.Json = False,
) -> None:
    """Fit a sensor's background model, or measure it on people it has not seen.

    To use a model, name it KIND.npz and put it in the folder $GAITD_BACKGROUND.
    """
    from gaitd.evaluation import refit as fitting
    from gaitd.evaluation.figures import identity_result
    from gaitd.evaluation.results import Evaluation
    from gaitd.evaluation.saving import prepare, save
    from gaitd.evaluation.trials import MOST_HOMES
    from gaitd.sensors import SENSORS

    kind, progress = SENSORS[sensor], figures.show_progress
    fitted = fitting.background_method(kind, method)
    if output is None and folds is None:
        raise GaitdError("give --output FILE to write a model, --folds K to measure one, or both")
    if fitted.datasets and data is None:
        needed = [name for name in fitted.datasets if name not in fitted.optional_datasets]
        raise GaitdError(f"give DATA, the folder that holds {' and '.join(needed)}")
    if data and not fitted.datasets:
        raise GaitdError(f"the {sensor} background is fitted on synthetic walkers alone; leave out {data}")
    if output:
        prepare(output)
    if data:
        sets = fitting.read_sets(kind, data, fitting.sets_to_fit(fitted, data), progress)
    else:
        sets = fitting.simulated_sets(kind)
    held_out = list(fitting.held_out_folds(fitted, sets, folds, progress)) if folds else []
    if output:
        walkers = [walker for walker in fitting.walkers_of(sets) if not walker.condition]
        complain(f"fitting on {len(walkers)} people")
        content = fitting.background_bytes(fitting.fit_on_everyone(fitted, sets))
        save(output, content)
        complain(f"wrote {output} ({len(content) / 1000:.1f} kB)")
        if json and not folds:
            print_json({"sensor": sensor, "output": str(output), "people": len(walkers), "bytes": len(content)})
    if folds:
        rate, most_homes = stranger_rate or kind.stranger_rate, MOST_HOMES if homes is None else homes
        trials = fitting.held_out_trials(held_out, sets, rate, most_homes=most_homes, progress=progress)
        results = [identity_result(name, trials[name]) for name in sets]
        protocol = f"In {folds} folds over people: the background model has not seen those who are probed."
        figures.print_evaluation(Evaluation(sensor, protocol, results, rate), json)
