"""Choosing a move. It may take customers out, for `recreate` to put back."""

from ...jit import int32, portable
from ...layout import MIX, Array
from ...randomness import below, chance, one_of
from ..costs import Prices
from ..layout import ABSENT, Fleet, Work, is_held, neighbour, neighbour_count
from .exchange import (
    Exchange,
    draw_crossing,
    draw_exchange,
    draw_partner,
    exchange,
    no_exchange,
    whole_route,
)
from .local import nudge, swap
from .rests import reconsider_rest
from .ruin import ruin
from .trips import reconsider_reload

RUIN, EXCHANGE, SWAP, NUDGE, TRADE, RESTING, RELOADING = range(7)
NEAR = 10  # neighbours that a move may bring a customer to
REFIT = 75  # in percent: how often a trade of trucks comes with a ruin


@portable
def is_free(fleet: Fleet, work: Work, customer: int) -> bool:
    """Whether a customer is in a route, and may move."""
    return work.jobs[2 * customer].kind != ABSENT and not is_held(fleet, customer)


@portable
def make_move(
    fleet: Fleet, work: Work, prices: Prices, mix: Array, beat: int, allowed: int
) -> None:
    """A move that cannot be made, or is plainly too dear, touches nothing.

    A beat waits for its slowest step. So its key, which all workers share, picks the kind and size.
    """
    dice, tactics = work.step, fleet.tactics
    move, customer = mix[beat & (MIX - 1)], 1 + one_of(dice, fleet.customers)
    other = neighbour(fleet, customer, one_of(dice, neighbour_count(fleet, NEAR)))
    if fleet.rules.picky and not (is_free(fleet, work, customer) and is_free(fleet, work, other)):
        may_rest = fleet.rules.rests and work.jobs[2 * customer].kind != ABSENT
        move = move if move == RESTING and may_rest else RUIN
    truck, partner, stretches = int32(work.jobs[2 * customer].truck), -1, no_exchange()
    if move == SWAP:
        swap(fleet, work, customer, other)
    elif move == NUDGE:
        nudge(fleet, work, customer)
    elif move == RESTING and fleet.rules.rests:
        reconsider_rest(fleet, work, truck)
    elif move == RELOADING and fleet.rules.reloads:
        reconsider_reload(fleet, work, customer)
    elif move == TRADE and (fleet.rules.unlike or fleet.rules.picky):
        partner = draw_partner(fleet, work, customer, other)
    elif move != RUIN:
        stretches = draw_exchange(fleet, work, prices, customer, other, allowed + tactics.hope)
    # A route on another truck seldom pays as it is.
    if move == RUIN or (partner >= 0 and chance(dice, REFIT)):
        size = tactics.fewest_jobs + below(beat >> 34, tactics.most_jobs - tactics.fewest_jobs + 1)
        seam, other_seam = ruin(fleet, work, customer, size)
        if move == RUIN and chance(dice, tactics.crossing):
            stretches = draw_crossing(fleet, work, seam, other_seam)
    if partner >= 0:
        stretches = Exchange(
            whole_route(fleet, work, truck), whole_route(fleet, work, partner), False
        )
    if stretches.one.first:
        exchange(fleet, work, stretches)
