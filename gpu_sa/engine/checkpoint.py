"""Saving a search and resuming it: a NumPy archive with a JSON header, and no pickle."""

import dataclasses
import hashlib
import json
import math
import time
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from ..host.errors import InputError
from ..host.evaluate.time import air_times, road_times
from ..host.model.clock import moment
from ..host.model.instance import Instance
from ..host.model.terms import battery, fleet_features, flyable, loads, pays_by_distance, windows
from ..host.model.times import Geometry, Times
from ..host.replan.margins import with_margins
from ..kernels.layout import BROKEN, Array
from ..options import Options
from ..result import FLEET_TERMS, terms
from ..system.files import check_output, replacing
from .batches import Batch, Elite
from .kind import Kind
from .state import State

FORMAT = "gpu-sa checkpoint"
FORMAT_VERSION = 4  # the latest; each kind of chain writes the one that its plans came with
INTERVAL = 2.0  # seconds between saves
COSTLIEST = 0.01  # Saves grow rarer so as to take at most this share of the time.
MOST_DIGESTED = 4000  # customers of a fleet whose matrices are made; stored digests depend on it

SETTINGS = ["method", "acceptance", "seed", "steps", "time_limit", "independent"]
SETTINGS += ["temperatures", "move_weights"]
COUNTERS = ["chains", "steps", "rounds", "region", "plan_cost", "round", "round_ends"]
COUNTERS += ["next_chain", "steps_done", "seconds", "history"]
ELITES = ["champion", "donors"]
TOURS = ["stops", "best"]


class Checkpoint:
    """The checkpoint file of one instance and one set of options."""

    def __init__(self, path: Path, instance: Instance, options: Options) -> None:
        check_output(path)
        self.path, self._chains, self._nodes = path, options.chains, instance.customers + 1
        settings = {name: getattr(options, name) for name in SETTINGS}
        settings["start"] = options.start and _digest(json.dumps(options.start.to_dict()).encode())
        self._settings = json.loads(json.dumps(settings, default=float))
        self._instance = _fingerprint(instance)
        self._due = time.perf_counter() + INTERVAL
        self._stored = self._read() if path.exists() else None

    def save_if_due(self, state: State) -> None:
        if (began := time.perf_counter()) >= self._due:
            self.save(state)
            self._due = began + max(INTERVAL, (time.perf_counter() - began) / COSTLIEST)

    def save(self, state: State) -> None:
        batches = list(state.batches.values())
        header = {
            "format": FORMAT,
            "format_version": self._kind.checkpoint_version,
            "instance": self._instance,
            "settings": self._settings,
            "scale": self._kind.scale,
            "state": {name: getattr(state, name) for name in COUNTERS},
            **({"heat": state.heat} if state.heat != 1 else {}),
            "batches": [[b.first, b.count, b.step, b.began, b.ends] for b in batches],
        }
        arrays = {
            "nodes": self._kind.nodes,
            "plan": state.plan,
            "chain_costs": state.chain_costs,
        }
        if state.record:
            arrays["record"] = state.record[0]
        for name in ELITES:
            arrays |= {f"{name}_{k}": v for k, v in getattr(state, name)._asdict().items()}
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

    def _read(self) -> tuple[dict[str, Any], dict[str, Array]]:
        with self._refusing():
            arrays = _read_archive(self.path)
            header = json.loads(arrays["header"].tobytes())
            self._check_header(header)
            nodes = arrays["nodes"].tolist()
            if (
                arrays["nodes"].dtype.kind not in "iu"
                or nodes[0]
                or sorted(nodes) != [*range(self._nodes)]
            ):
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
        if header["format"] != FORMAT or header["format_version"] > FORMAT_VERSION:
            raise self._refusal(f"has version {header['format_version']}, from a later gpu-sa")
        if header["instance"] != self._instance:
            raise self._refusal("belongs to another instance, or to other rules or defaults")
        saved = {**header["settings"], "chains": header["state"]["chains"]}
        for name, value in {**self._settings, "chains": self._chains or saved["chains"]}.items():
            if saved[name] != value:
                setting = name.replace("_", " ")
                raise self._refusal(f"has other settings: {setting} was {saved[name]}, not {value}")

    def _state(self, header: dict[str, Any], arrays: dict[str, Array]) -> State:
        kind = self._kind
        champion, donors = [
            Elite(*(arrays[f"{name}_{k}"] for k in Elite._fields)) for name in ELITES
        ]
        state = State(
            **header["state"],
            champion=champion,
            donors=donors,
            plan=arrays["plan"],
            chain_costs=arrays["chain_costs"],
            heat=float(header.get("heat", 1)),
            record=(arrays["record"], 0) if "record" in arrays else None,
        )
        state.history = [(seconds, makespan) for seconds, makespan in state.history]
        for first, *fields in header["batches"]:
            batch = Batch(first, *fields)
            if f"stops_{first}" in arrays:
                batch = dataclasses.replace(batch, **{k: arrays[f"{k}_{first}"] for k in TOURS})
            state.batches[first] = batch
        kind.restore(state, header["format_version"])
        priced = (state.chain_costs >= 0) & (state.chain_costs < BROKEN)
        if kind.scale != header["scale"]:
            state.chain_costs[priced] = state.chain_costs[priced] * (kind.scale / header["scale"])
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
    """The instance with the start that its checkpoint was saved for, if that start was assumed.

    Version 2 was written by a release that assumed the first opening time, or 08:00.
    """
    assumed = any("(see --start-time)" in text for text in instance.assumptions)
    if not (assumed and instance.opens is not None and instance.closes is not None):
        return instance
    try:
        saved = json.loads(_read_archive(path)["header"].tobytes())["instance"]
    except Exception:  # It is missing, or will be refused with its cause.
        return instance
    for start in {0.0, 8 * 3600.0, instance.closes[0], *np.unique(instance.opens)[:2]}:
        if math.isinf(start) or start > instance.closes[0] or start == instance.start_time:
            continue
        former = instance.replace(start_time=float(start))
        if _fingerprint(with_margins(former)) == saved:
            notes = [text for text in instance.assumptions if "--start-time" not in text]
            note = f"the trucks leave at {moment(former, 0)}, as in the checkpoint"
            return former.replace(assumptions=[*notes, note])
    return instance


def _fingerprint(instance: Instance) -> str:
    fleet = bool(fleet_features(instance))
    by_points = fleet and instance.customers > MOST_DIGESTED
    parts: list[Any] = [_times(t, by_points) for t in (road_times(instance), air_times(instance))]
    parts += [instance.eligible, instance.truck_service, instance.drone_service]
    if fleet:
        parts += [*windows(instance), loads(instance), *battery(instance), flyable(instance)]
        extras = instance.allowed, instance.priorities, instance.prizes
        parts += [values for values in extras if values is not None]
        parts += [instance.truck_distances] * pays_by_distance(instance)
    known = {k: v for k, v in terms(instance).items() if fleet or k not in FLEET_TERMS}
    known.pop("date", None)  # It only names the day.
    known.pop("late_start", None)  # A checkpoint holds no starts, and older ones had no choice.
    return _digest(*map(np.ascontiguousarray, parts), json.dumps(known).encode())


def _times(times: Times, by_points: bool) -> Array:
    """The points may stand for the matrix, and one row for their metric."""
    if by_points and isinstance(times.source, Geometry):
        return np.append(times.source.points, times[np.zeros(1, int), np.arange(len(times))])
    return times.matrix


def _digest(*parts: Any) -> str:
    digest = hashlib.sha256()
    for part in parts:
        digest.update(part)
    return digest.hexdigest()[:16]
