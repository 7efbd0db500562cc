"""The public interface as plain data. Run as a script, it prints that of the sweep installed."""

import dataclasses
import importlib
import inspect
import json
import tempfile
from pathlib import Path

import typer

import sweep
from sweep.cli.main import app
from sweep.models import functions
from sweep.models.catalogue import builtin_files
from sweep.papers.figures.registry import FIGURES
from sweep.study import files as study_files

MODEL = {"equations": {"x": "x*(a - x)"}, "parameters": {"a": 1}, "outputs": {"twice": "2*x"}}
AXES = {"a": [-1.0, 0.5, 1.0]}


def arguments_of(function):
    return [
        [each.name, each.kind.name, None if each.default is each.empty else repr(each.default)]
        for each in inspect.signature(function).parameters.values()
    ]


def public(thing):
    return [name for name in dir(thing) if not name.startswith("_")]


def exported():
    modules = [f"sweep.papers.{name}" for name in (*sweep.papers.__all__, "yang_search")]
    return {
        f"{module.__name__}.{name}": getattr(module, name)
        for module in map(importlib.import_module, ["sweep", "sweep.papers", *modules])
        for name in module.__all__
    }


def returned_objects(folder):
    model, output = sweep.Model(**MODEL), folder / "out.nc"
    sweep.run(model, output=output)
    return {
        "Model": model,
        "inspect": sweep.inspect(model),
        "status": sweep.status(output),
        "submit": sweep.submit(model, folder / "queued.nc", dry_run=True),
        "figure": sweep.figure("hsu-4.1", folder, size=4),
        "closed form": sweep.papers.hsu.xy_equilibrium(alpha=1, d1=0.5),
        "SweepError": sweep.SweepError(),
    }


def returned_datasets():
    model = sweep.Model(**MODEL)
    return {
        "run": (result := sweep.run(model, AXES)),
        "run, refined": sweep.run(model, AXES, refine=True),
        "run, points": sweep.run(model, points=AXES | {"site": ["u", "v", "w"]}),
        "basin_fractions": sweep.basin_fractions(result).to_dataset(),
        "equilibria": sweep.equilibria(model, AXES),
        "orbit_diagram": sweep.orbit_diagram(model, AXES),
        "trajectory": sweep.trajectory(model),
    }


def layout_of(dataset):
    variables = {}
    for name, variable in dataset.variables.items():
        attributes = variable.attrs
        meanings = attributes.get("flag_meanings", "").split()
        variables[name] = {
            "dims": " ".join(variable.dims),
            "type": "text" if variable.dtype.kind in "UO" else variable.dtype.name,
            "attributes": list(attributes),
            "codes": dict(zip(meanings, map(int, attributes.get("flag_values", ())), strict=True)),
        }
    return {"variables": variables, "attributes": list(dataset.attrs)}


def kind_of(option):
    return "switch" if option.is_flag else "values" if option.multiple else "value"


def commands():
    root = typer.main.get_command(app)
    found = {}
    for name, command in {"": root, **root.commands}.items():
        positional = [p for p in command.params if p.param_type_name == "argument"]
        found[name] = {
            "arguments": [
                [p.name, "POSITIONAL_ONLY", None if p.required else repr(p.default)]
                for p in positional
            ],
            "required": " ".join(p.opts[0] for p in command.params if p.required),
            "flags": {
                flag: f"{kind_of(p)}: {p.default}"
                for p in command.params
                if p not in positional
                for flag in (*p.opts, *p.secondary_opts)
            },
        }
    return found


def interface(folder):
    names, objects = exported(), returned_objects(folder)
    callables = {
        name: thing
        for name, thing in names.items()
        if callable(thing) and not (isinstance(thing, type) and issubclass(thing, Exception))
    }
    for kind in ("Model", "inspect"):
        members = {name: getattr(objects[kind], name) for name in public(objects[kind])}
        callables |= {f"{kind}.{k}": v for k, v in members.items() if inspect.ismethod(v)}
    model = objects["Model"]
    return {
        "names": list(names),
        "functions": {name: {"arguments": arguments_of(f)} for name, f in callables.items()},
        "attributes": {
            kind: sorted(set(public(thing)) - set(public(Exception)))
            for kind, thing in objects.items()
        }
        | {"search": [f.name for f in dataclasses.fields(sweep.papers.yang_search.Search)]},
        "commands": commands(),
        "model keys": list(model.to_dict()),
        "study keys": list(study_files.KEYS),
        "functions in equations": sorted(functions.NAMES),
        "datasets": {name: layout_of(dataset) for name, dataset in returned_datasets().items()},
        "bifurcation columns": list(sweep.bifurcations(model, AXES).columns),
        "figures": list(FIGURES),
        "built-in models": {
            name: {
                "variables": " ".join((each := sweep.load_model(name)).variables),
                "parameters": each.to_dict()["parameters"],
            }
            for name in builtin_files()
        },
    }


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        print(json.dumps(interface(Path(scratch))))
