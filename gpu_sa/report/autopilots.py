"""A flight as MAVLink commands, in the order that an autopilot accepts and completes by default."""

from typing import Any

import numpy as np

from ..geo.air.profiles import Course, Leg, Stay
from ..geo.air.terrain import CLEARANCE
from ..host.errors import InputError
from ..host.model.air import CLIMB, DESCENT, Air
from ..host.model.geometry import Floats
from ..host.model.instance import Instance

WAYPOINT, LAND, TAKE_OFF, DELAY, PLACE_PAYLOAD, CHANGE_SPEED, GRIPPER = 16, 21, 22, 93, 94, 178, 211
NO_PLACE, ABOVE_HOME = 2, 3  # MAVLink's frames
OVER_GROUND, UPWARDS, DOWNWARDS = 1, 2, 3  # its kinds of speed
FIRST_GRIPPER, RELEASE, GRAB, UNCHANGED = 1, 0, 1, -1
SET_ACTUATOR, BAYS, OPEN, SHUT = 187, 6, 1, -1  # PX4 has one gripper, and so many further outputs.
FIRMWARES, QUADROTOR, RELATIVE = {"px4": 12, "ardupilot": 3}, 2, 1
MOST_ITEMS = 500  # Small boards have room for no more.
SAME_SPEED = 0.002  # A smaller change is not worth a command.

Item = dict[str, Any]


class Mission:
    """Heights count from the take-off, so an offset of the terrain or the GPS does no harm."""

    def __init__(self, course: Course, air: Air) -> None:
        out = course.legs[0]
        self.air, self.home, self.speeds = air, float(out.ground[0]), [0.0]
        self.start, self.has_bays = out.points[0], course.has_bays
        self.items: list[Item] = []
        self._go(TAKE_OFF, out.points[0], out.heights[0])
        if air.autopilot == "ardupilot":  # PX4 has only parameters for these.
            self._do(CHANGE_SPEED, UPWARDS, air.climb, UNCHANGED)
            self._do(CHANGE_SPEED, DOWNWARDS, air.descent, UNCHANGED)
        self._follow(out)
        for bay, (stay, onward) in enumerate(zip(course.stays, course.legs[1:], strict=True)):
            self._serve(onward.points[0], float(onward.ground[0]), stay, bay)
            # PX4 rejects a second take-off, and leaves the ground for a waypoint.
            self._go(WAYPOINT, onward.points[0], onward.heights[0])
            self._follow(onward)
        self._go(LAND, onward.points[-1], onward.ground[-1])

    def _follow(self, leg: Leg) -> None:
        """Each piece at the speed that hills and wind leave."""
        for at, (metres, seconds) in enumerate(np.diff([leg.metres, leg.seconds]).T, 1):
            if seconds and abs(metres / seconds - self.speeds[-1]) > SAME_SPEED * self.speeds[-1]:
                self.speeds.append(max(round(metres / seconds, 2), 0.01))
                self._do(CHANGE_SPEED, OVER_GROUND, self.speeds[-1], UNCHANGED)
            self._go(WAYPOINT, leg.points[at], leg.heights[at])

    def _serve(self, spot: Floats, ground: float, stay: Stay, bay: int) -> None:
        """Placing a payload is slow, so a waypoint brings the drone low down first."""
        low = ground + CLEARANCE
        self._go(WAYPOINT, spot, low, stay.before)
        if self.air.autopilot == "px4":
            self._go(LAND, spot, ground)
            self._work(bay, opens=True)
        else:  # ArduCopter would disarm at a landing.
            self._go(PLACE_PAYLOAD, spot, low)
        if round(stay.service):  # ArduCopter takes a delay of 0 for a time of day.
            self._do(DELAY, round(stay.service), UNCHANGED, UNCHANGED, UNCHANGED)
        if stay.picks_up or self.has_bays:
            self._work(bay, opens=False)
        if round(stay.after):
            self._go(WAYPOINT, spot, low, stay.after)

    def _work(self, bay: int, opens: bool) -> None:
        """The gripper, or one parcel's bay. An output without a value stays as it is."""
        if self.has_bays:
            value = OPEN if opens else SHUT
            self._do(SET_ACTUATOR, *(value if own == bay else None for own in range(BAYS)))
        else:
            self._do(GRIPPER, FIRST_GRIPPER, RELEASE if opens else GRAB)

    def _go(self, command: int, point: Floats, height: float, hovering: float = 0.0) -> None:
        above = round(float(height) - self.home, 1) or 0.1  # ArduCopter takes 0 for "as it is".
        values = [round(hovering), 0, 0, None, *_place(point), above]
        heights = {"Altitude": above, "AltitudeMode": RELATIVE, "AMSLAltAboveTerrain": None}
        self._add(command, ABOVE_HOME, values, heights)

    def _do(self, command: int, *values: Any) -> None:
        self._add(command, NO_PLACE, [*values, *[0] * (7 - len(values))], {})

    def _add(self, command: int, frame: int, values: list[Any], more: Item) -> None:
        item = {"type": "SimpleItem", "command": command, "frame": frame, "params": values}
        self.items.append(item | {"autoContinue": True, "doJumpId": len(self.items) + 1} | more)

    def document(self, fence: list[Floats]) -> dict[str, Any]:
        """In QGroundControl's format."""
        polygons = [
            {"version": 1, "inclusion": False, "polygon": [_place(point) for point in ring]}
            for ring in fence
        ]
        return {
            "fileType": "Plan",
            "version": 1,
            "groundStation": "gpu-sa",
            "mission": {
                "version": 2,
                "firmwareType": FIRMWARES[self.air.autopilot or ""],
                "vehicleType": QUADROTOR,
                "globalPlanAltitudeMode": RELATIVE,
                "cruiseSpeed": max(self.speeds),
                "hoverSpeed": max(self.speeds),
                "plannedHomePosition": [*_place(self.start), round(self.home, 1)],
                "items": self.items,
            },
            "geoFence": {"version": 2, "circles": [], "polygons": polygons},
            "rallyPoints": {"version": 2, "points": []},
        }


def advice(air: Air, fastest: float, default_limit: float | None) -> list[str]:
    """What the pilot has to know of the autopilot."""
    if air.autopilot == "ardupilot":
        return [
            "The parcel is placed with command 94, so MIS_OPTIONS need not be changed. That needs "
            "a gripper (GRIP_ENABLE). The drone then hovers above the spot for its stay.",
            "It goes down to place the parcel at its landing speed, unless PLDP_SPEED_DN is set. "
            f"The plan counts on {air.descent:g} m/s.",
            "The fence works only with FENCE_ENABLE, and with FENCE_TYPE set to polygons alone.",
        ]
    lines = ["The drone lands, opens its gripper, and stays armed on the ground until it goes on."]
    if default_limit and fastest > default_limit + 0.01:
        lines.append(
            f"For the speed that you gave, MPC_XY_VEL_MAX has to be {fastest:.1f} or more."
        )
    if (air.climb, air.descent) != (CLIMB, DESCENT):
        lines.append(
            "For the rates that you gave, set MPC_Z_V_AUTO_UP and MPC_Z_VEL_MAX_UP to "
            f"{air.climb:g}, and MPC_Z_V_AUTO_DN and MPC_Z_VEL_MAX_DN to {air.descent:g}."
        )
    return lines


def check_parcels(instance: Instance, autopilot: str | None) -> None:
    """ArduCopter does not land at a customer, so it can only set one parcel down."""
    if autopilot == "ardupilot" and (instance.drone.parcels > 1 or _flies_pickups(instance)):
        raise InputError("a mission for ardupilot takes one parcel out, and picks nothing up")
    if autopilot == "px4" and instance.drone.parcels > BAYS:
        raise InputError(f"a mission for px4 takes up to {BAYS} parcels (see --parcels)")


def _flies_pickups(instance: Instance) -> bool:
    pickups = instance.stops.pickups
    return pickups is not None and bool(pickups[instance.flyable].any())


def advice_on_parcels(instance: Instance) -> list[str]:
    if instance.drone.parcels > 1:
        return [
            "Each parcel needs a bay of its own, in the order of the flight's customers. From "
            "PX4 1.15 on, command 187 opens bay 1 by setting the output 'Peripheral via Actuator "
            "Set 1' to 1, and shuts it after the stay with -1; and likewise the others."
        ]
    if _flies_pickups(instance):
        return ["For a pickup, the gripper closes at the end of the stay."]
    return []


def _place(point: Floats) -> list[float]:
    return [round(float(point[0]), 7), round((float(point[1]) + 180) % 360 - 180, 7)]
