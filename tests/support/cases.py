"""Instances and jobs that many tests share."""

import math
import threading

import numpy as np
from hypothesis import strategies as st

from gpu_sa import Instance, Rules
from gpu_sa.backends.device import CpuThread
from gpu_sa.engine.batches import Batch
from gpu_sa.engine.strategy import Strategy
from gpu_sa.host.model.instances import Instances
from gpu_sa.host.model.rules import FLEET_SWITCHES, PRESETS
from gpu_sa.host.model.stack import Stack
from gpu_sa.host.solvers.construction import farthest_insertion, rough_tour
from gpu_sa.kernels.layout import MIX
from gpu_sa.methods.anneal import kind_for
from gpu_sa.options import Options
from gpu_sa.search.fleet.sharing import Sharing
from gpu_sa.search.tspd.staging import stage
from gpu_sa.system.monitor import Monitor


def random_instance(seed, customers, rules="ponza", symmetric=True, missing=0.0):
    """Whole-number times, which ticks hold exactly. Asymmetric ones are not metric either."""
    random = np.random.default_rng(seed)
    nodes = customers + 1
    points = random.integers(0, 60, (nodes, 2))
    apart = np.hypot(*(points[:, None] - points).T)
    truck, drone = np.rint(apart), np.rint(apart * random.choice([0.4, 0.7, 1.5]))
    if not symmetric:
        truck, drone = (np.rint(t * random.uniform(0.3, 1.9, t.shape)) for t in (truck, drone))
    truck[random.random(truck.shape) < missing] = math.inf
    return Instance.from_matrices(
        truck,
        drone,
        eligible=random.random(nodes) < 0.8,
        launch_time=int(random.integers(0, 9)),
        recovery_time=int(random.integers(0, 4)),
        endurance=float(random.choice([25, 45, 70, math.inf])),
        rules=rules,
        truck_service=0 if symmetric else random.integers(0, 4, nodes),
        drone_service=random.integers(0, 4, nodes),
    )


def instances(fewest, most, missing=0.0):
    """Under the presets for one truck, and under every other setting of the switches."""
    switches = {name: st.booleans() for name in vars(Rules()) if name not in FLEET_SWITCHES}
    rules = st.sampled_from(list(PRESETS)[:4]) | st.builds(Rules, **switches)
    seeds, sizes = st.integers(0, 2**32), st.integers(fewest, most)
    return st.builds(random_instance, seeds, sizes, rules, st.booleans(), st.just(missing))


def staged_job(instance, steps=0, **settings):
    """The kind of chain on an instance, and the job of one round of `steps` steps."""
    options = Options(**settings)
    order = farthest_insertion(instance)
    kind = kind_for(instance, options.method)(instance, options, Monitor(None), order)
    return kind, Strategy(kind, options).trial()._replace(steps=steps, parents=1000)


def run_to_end(device, job, chains, turn=60.0):
    """What a device makes of a job, as lists that can be compared."""
    report = device.advance(job, Batch(3, chains), 0.0, turn, threading.Event())
    while not report.finished:
        report = device.advance(job, report.batch, 0.0, turn, threading.Event())
    return [
        array.tolist() for array in (*report.incumbent[:3], *report.parents[:3], report.best_costs)
    ]


def in_parts(chain, job, size, seed):
    """A fleet's first plan in parts of some size, with their program and job."""
    wanted, random = (math.ceil(chain.staging.customers / size), size), np.random.default_rng(seed)
    sharing = Sharing.in_parts(chain.staging, chain.plan, chain.tactics, wanted, random, 1)
    program = sharing.program(chain.program.lengths)
    return sharing, program, job._replace(starts=sharing.partition.starts())


def run_hot(instance, move, steps, seed=1, workers=1):
    """Three islands after some steps of one move (and a few of the first), never cooled."""
    chain, job = staged_job(instance, seed=seed)
    mix = np.full(MIX, move, np.uint8)
    mix[: MIX // 8] = 0
    device = CpuThread(chain.program)
    job, batch = job._replace(workers=workers), Batch(0, 3)
    chains = device.allocate(job, batch)
    device.launch(job.schedule._replace(mix=mix), job.launch(batch, 0, steps, 0, 0), chains)
    return chain, chains


def staged(instance, order=None):
    """A stack of one."""
    return stage(Stack.of([instance]), np.array([order or rough_tour(instance)]))


def plan_of(staging, stops):
    return staging.plans(np.array([stops], np.uint16)).plan(0)


def order_of(staging, stops):
    return staging.orders(np.array([stops], np.uint16))[0].tolist()


def random_stack(seed, count, customers, rules="ponza", symmetric=True, missing=0.0, whole=True):
    """`Instances` from matrices, with their own eligible customers and service."""
    random, first = np.random.default_rng(seed), random_instance(seed, customers, rules, symmetric)
    some = [random_instance(seed + k, customers, rules, symmetric, missing) for k in range(count)]
    arrays = {
        name: np.array([getattr(each, name) for each in some])
        for name in ("truck_times", "drone_times", "eligible", "truck_service", "drone_service")
    }
    arrays["eligible"][random.random(count) < 0.15] = False
    if not whole:
        arrays["truck_times"] *= 1.37
        arrays["drone_times"] *= 0.7
    shared = {name: getattr(first, name) for name in ("launch_time", "recovery_time", "endurance")}
    return Instances.from_matrices(**arrays, **shared, rules=rules)


def stacks(fewest, most, missing=(0.0,)):
    switches = {name: st.booleans() for name in vars(Rules()) if name not in FLEET_SWITCHES}
    rules = st.sampled_from(list(PRESETS)[:4]) | st.builds(Rules, **switches)
    sizes = st.integers(0, 2**32), st.integers(2, 6), st.integers(fewest, most)
    return st.builds(
        random_stack, *sizes, rules, st.booleans(), st.sampled_from(missing), st.booleans()
    )


def random_points(count, nodes, seed=1):
    return np.random.default_rng(seed).uniform(0, 100, (count, nodes, 2))
