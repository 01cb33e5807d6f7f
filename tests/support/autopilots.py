"""A mission flown on paper, and what two autopilots ask of it, as read in their source."""

import socket
from contextlib import contextmanager

import numpy as np

from gpu_sa.host.model.geometry import great_circle

WAYPOINT, LAND, TAKE_OFF, DELAY, PLACE, SPEED, GRIPPER = 16, 21, 22, 93, 94, 178, 211
ACTUATOR = 187


def flown(plan, ground, climb=3.0, descent=1.5):
    """Rows of seconds, latitude, longitude and height above the sea, with straight lines between.

    `ground` gives the heights at some points. The drone never goes faster than it is told to.
    """
    *home, sea = plan["mission"]["plannedHomePosition"]
    track, speed = [(0.0, *home, sea)], None

    def go(north, east, height):
        clock, *here, now = track[-1]
        metres = float(great_circle(np.array(here), np.array([north, east])))
        forward = metres / speed if metres > 0.05 else 0.0
        seconds = max(forward, (height - now) / climb, (now - height) / descent)
        track.append((clock + seconds, north, east, height))

    def wait(seconds):
        track.append((track[-1][0] + seconds, *track[-1][1:]))

    for item in plan["mission"]["items"]:
        command, (first, second, _, _, north, east, above) = item["command"], item["params"]
        if command == SPEED and first == 1:
            speed = second
        elif command in (TAKE_OFF, WAYPOINT):
            go(north, east, sea + above)
            wait(first)
        elif command in (LAND, PLACE):
            go(north, east, before := track[-1][3])
            go(north, east, float(ground(np.array([[north, east]]))[0]))
            if command == PLACE:
                go(north, east, before)
        elif command == DELAY:
            wait(first)
    return np.array(track)


def sampled(track, seconds):
    return np.column_stack([np.interp(seconds, track[:, 0], axis) for axis in track[:, 1:].T])


def check_px4(plan):
    """src/modules/navigator/MissionFeasibility/FeasibilityChecker.cpp, unless said."""
    items = plan["mission"]["items"]
    commands = [item["command"] for item in items]
    # checkMissionItemValidity lists the commands, and 94 is not among them.
    assert set(commands) <= {WAYPOINT, LAND, TAKE_OFF, DELAY, SPEED, GRIPPER, ACTUATOR}
    # checkTakeoff: none after an item with a position, and 1 m above NAV_ACC_RAD.
    assert (commands[0], commands.count(TAKE_OFF)) == (TAKE_OFF, 1)
    assert items[0]["params"][6] >= 11
    # checkTakeoffLandAvailable; and MIS_DIST_WPS, in the releases that have it.
    assert commands[-1] == LAND
    points = np.array([item["params"][4:6] for item in items if item["frame"] == 3])
    assert great_circle(points[:-1], points[1:]).max() < 900
    # docs/en/flying/package_delivery_mission.md: land, release, and go on to a waypoint.
    for at in [at for at, command in enumerate(commands[:-1]) if command == LAND]:
        onward = commands.index(WAYPOINT, at)
        assert commands[at + 1] in (GRIPPER, ACTUATOR)
        assert set(commands[at + 1 : onward]) <= {DELAY, GRIPPER, ACTUATOR}
    assert commands.count(LAND) > 1
    # MPC_XY_VEL_MAX in mc_pos_control/multicopter_position_control_limits_params.c
    assert max(item["params"][1] for item in items if item["command"] == SPEED) <= 12


def check_ardupilot(plan):
    """ArduCopter/mode_auto.cpp"""
    items = plan["mission"]["items"]
    commands = [item["command"] for item in items]
    # ModeAuto::init wants a take-off first, and verify_land disarms unless MIS_OPTIONS has bit 2.
    assert (commands[0], commands[-1], commands.count(LAND)) == (TAKE_OFF, LAND, 1)
    # PayloadPlace::run opens the gripper itself, and gives up if that is open already.
    assert (commands.count(PLACE), commands.count(GRIPPER)) == (1, 0)
    for item in items:
        # loc_from_cmd takes a height of 0 for the present one, and do_nav_wp holds whole seconds.
        assert item["command"] != WAYPOINT or (item["params"][6] and item["params"][0] % 1 == 0)
        # do_nav_delay takes 0 seconds for a time of day.
        assert item["command"] != DELAY or item["params"][0] > 0


RULES = {"px4": check_px4, "ardupilot": check_ardupilot}


@contextmanager
def mavsdk_importer():
    """MAVSDK imports only for a vehicle that it sees, so it also plays one, on 127.0.0.1."""
    from mavsdk import ComponentType, Configuration, Mavsdk
    from mavsdk.plugins.mission_raw import MissionRaw

    with socket.socket(type=socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        address = f"127.0.0.1:{probe.getsockname()[1]}"
    kinds = ComponentType.GROUND_STATION, ComponentType.AUTOPILOT
    station, vehicle = (Mavsdk(Configuration.create_with_component_type(kind)) for kind in kinds)
    with station, vehicle:
        station.add_any_connection(f"udpin://{address}")
        vehicle.add_any_connection(f"udpout://{address}")
        yield MissionRaw(station.first_autopilot(60.0)).import_qgroundcontrol_mission
