"""A controller for the example's trucks. Replace the sleeps with calls to your robot."""

import sys

from leeway_client import Action, Controller

trucks = Controller("trucks", address=sys.argv[1] if len(sys.argv) > 1 else "127.0.0.1:7400")


@trucks.action("drive")
def drive(action: Action, truck: str, origin: str, destination: str) -> None:
    print(f"{truck} drives from {origin} to {destination}")
    action.sleep(action.seconds)


@trucks.action("load")
@trucks.action("unload")
@trucks.action("refuel")
def wait(action: Action, *_: str) -> None:
    action.sleep(action.seconds)


print(trucks.run())
