"""Saving a search and resuming it: a NumPy archive with a JSON header, and no pickle."""

import dataclasses
import json
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np

from ..formats.stored import migrations
from ..formats.stored.fingerprint import fingerprint, plan_digest
from ..formats.stored.migrations import CHECKPOINT_VERSION
from ..host.errors import InputError
from ..host.model.instance import Instance
from ..host.model.plan import Plan
from ..host.replan.margins import with_margins
from ..kernels.layout import BROKEN, Array
from ..options import Options
from ..system.files import check_output, replacing
from .batches import Batch, Elite
from .kind import Kind
from .state import State

FORMAT = "gpu-sa checkpoint"
INTERVAL = 2.0  # seconds between saves
COSTLIEST = 0.01  # Saves grow rarer so as to take at most this share of the time.

SETTINGS = ["method", "acceptance", "seed", "steps", "time_limit", "independent"]
SETTINGS += ["temperatures", "move_weights"]
COUNTERS = ["chains", "steps", "rounds", "region", "plan_cost", "round", "round_ends"]
COUNTERS += ["next_chain", "steps_done", "seconds", "history", "heat", "workers"]
ELITES, OF_ELITES = ["incumbent", "parents"], ["numbers", "costs", "tours"]
TOURS = ["stops", "best"]


class Checkpoint:
    """The checkpoint file of one instance and one set of options."""

    def __init__(self, path: Path, instance: Instance, options: Options) -> None:
        check_output(path)
        self.path, self._chains, self._nodes = path, options.chains, instance.customers + 1
        settings = {name: getattr(options, name) for name in SETTINGS}
        settings["start"] = plan_digest(options.start)
        self._settings = json.loads(json.dumps(settings, default=float))
        self._instance = fingerprint(instance)
        self._due = time.perf_counter() + INTERVAL
        self._stored = self._read(instance, options.start) if path.exists() else None

    def save_if_due(self, state: State) -> None:
        if (began := time.perf_counter()) >= self._due:
            self.save(state)
            self._due = began + max(INTERVAL, (time.perf_counter() - began) / COSTLIEST)

    def save(self, state: State) -> None:
        batches = list(state.batches.values())
        header = {
            "format": FORMAT,
            "format_version": CHECKPOINT_VERSION,
            "instance": self._instance,
            "settings": self._settings,
            "scale": self._kind.scale,
            "tie_bits": self._kind.tie_bits,
            "state": {name: getattr(state, name) for name in COUNTERS},
            "batches": [[b.first, b.count, b.step, b.began, b.ends] for b in batches],
        }
        arrays = {"nodes": self._kind.nodes, "plan": state.plan, "chain_costs": state.chain_costs}
        if state.record:
            arrays["record"] = state.record[0]
        if state.survivors is not None:
            arrays["survivors"] = state.survivors
        for name in ELITES:
            arrays |= {f"{name}_{k}": getattr(getattr(state, name), k) for k in OF_ELITES}
        for batch in (batch for batch in batches if batch.stops is not None):
            arrays |= {f"{name}_{batch.first}": getattr(batch, name) for name in TOURS}
        arrays["header"] = np.frombuffer(json.dumps(header).encode(), np.uint8)
        with replacing(self.path) as temporary, temporary.open("wb") as file:
            np.savez(file, **arrays)

    def stored_order(self) -> list[int] | None:
        """The order along which the file's nodes are numbered, or None if there is no file yet."""
        return None if self._stored is None else [*self._stored[1]["nodes"].tolist(), 0]

    def load(self, kind: Kind) -> State | None:
        """The saved state, given the kind of chain, staged along its order. Saves are its, too."""
        self._kind = kind
        with self._refusing():
            return None if self._stored is None else self._state(*self._stored)

    def _read(
        self, instance: Instance, start: Plan | None
    ) -> tuple[dict[str, Any], dict[str, Array]]:
        with self._refusing():
            arrays = _read_archive(self.path)
            header = json.loads(arrays["header"].tobytes())
            version = header["format_version"]
            if version > CHECKPOINT_VERSION or header["format"] != FORMAT:
                raise self._refusal(f"has version {version}, from a later gpu-sa")
            header = migrations.checkpoint_header(header, instance, start)
            self._check_header(header)
            arrays = migrations.checkpoint_arrays(arrays, version)
            nodes = arrays["nodes"]
            if nodes.dtype.kind not in "iu" or nodes[0] or sorted(nodes) != [*range(self._nodes)]:
                raise ValueError("not an order")
            return header, arrays

    @contextmanager
    def _refusing(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except Exception as error:  # The zip and npy readers have errors of many types.
            raise self._refusal("is damaged, or is not a checkpoint") from error

    def _refusal(self, cause: str) -> InputError:
        return InputError(f"{self.path}: {cause}; it was left as it is. Use another file name")

    def _check_header(self, header: dict[str, Any]) -> None:
        if header["instance"] != self._instance:
            raise self._refusal("belongs to another instance, or to other rules or defaults")
        saved = {**header["settings"], "chains": header["state"]["chains"]}
        for name, value in {**self._settings, "chains": self._chains or saved["chains"]}.items():
            if saved[name] != value:
                setting = name.replace("_", " ")
                raise self._refusal(f"has other settings: {setting} was {saved[name]}, not {value}")

    def _state(self, header: dict[str, Any], arrays: dict[str, Array]) -> State:
        kind = self._kind
        incumbent, parents = [Elite(*(arrays[f"{name}_{k}"] for k in OF_ELITES)) for name in ELITES]
        state = State(
            **header["state"],
            incumbent=incumbent,
            parents=parents,
            plan=arrays["plan"],
            chain_costs=arrays["chain_costs"],
            survivors=arrays.get("survivors"),
            record=(arrays["record"], 0) if "record" in arrays else None,
        )
        state.history = [(seconds, makespan) for seconds, makespan in state.history]
        for first, *fields in header["batches"]:
            batch = Batch(first, *fields)
            if f"stops_{first}" in arrays:
                batch = dataclasses.replace(batch, **{k: arrays[f"{k}_{first}"] for k in TOURS})
            state.batches[first] = batch
        kind.restore(state)
        # The chains' costs may have been counted in other ticks, and with other digits for ties.
        costs, tie_bits = state.chain_costs, header.get("tie_bits", kind.tie_bits)
        priced = (costs >= 0) & (costs < BROKEN)
        if (kind.scale, kind.tie_bits) != (header["scale"], tie_bits):
            objectives = (costs[priced] >> tie_bits) * (kind.scale / header["scale"])
            costs[priced] = objectives.astype(np.int64) << kind.tie_bits
        return state


def _read_archive(path: Path) -> dict[str, Array]:
    with zipfile.ZipFile(path) as archive:
        members = archive.infolist()
        if any(member.file_size > path.stat().st_size for member in members) or archive.testzip():
            raise ValueError("a wrong size or checksum")
        return {
            member.filename.removesuffix(".npy"): np.load(archive.open(member), allow_pickle=False)
            for member in members
        }


def as_saved(path: Path, instance: Instance) -> Instance:
    """The instance as the release that began a checkpoint had read it, if that differs."""
    with suppress(Exception):  # The file is missing, or will be refused with its cause.
        header = json.loads(_read_archive(path)["header"].tobytes())
        for reading in chain([instance], migrations.former_readings(instance)):
            searched = with_margins(reading)
            if migrations.checkpoint_header(header, searched)["instance"] == fingerprint(searched):
                return reading
    return instance
