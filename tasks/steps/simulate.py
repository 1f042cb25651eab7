"""Write the simulated fleet of a workspace that has no real data."""

import shutil

from wearcast.models.core.errors import InputError
from wearcast.tasks.core.batches import Mapper, Progress, quiet
from wearcast.tasks.steps import Done
from wearcast.tasks.store.workspace import Workspace, read_json, write_json

MARKER = "simulated.json"


def simulate(workspace: Workspace, mapper: Mapper = map, progress: Progress = quiet) -> Done:
    rig = workspace.settings.simulate.rig
    seed = workspace.settings.simulate.seed
    if rig is None:
        return Done("The data are real: nothing to simulate.")
    folder = workspace.root / "data"
    wanted = {"rig": rig, "seed": seed}
    with workspace.lock():
        if (folder / MARKER).exists():
            if read_json(folder / MARKER) == wanted:
                return Done(f"The simulated {rig} fleet is up to date.")
        elif folder.exists() and any(folder.iterdir()):
            raise InputError(
                f"{folder} holds files that were not simulated. Move them, or set simulate.rig to null."
            )
        from wearcast.tasks.templates.simulation import write_simulation

        fresh = workspace.state / "simulating"
        stale = workspace.state / "discarded"
        for leftover in (fresh, stale):
            shutil.rmtree(leftover, ignore_errors=True)
        progress("Simulating", 0, 1)
        write_simulation(rig, fresh, seed)
        write_json(fresh / MARKER, wanted)
        if folder.exists():
            folder.rename(stale)
        fresh.rename(folder)
        shutil.rmtree(stale, ignore_errors=True)
        progress("Simulating", 1, 1)
    return Done(f"Simulated a {rig} fleet in data/.")
