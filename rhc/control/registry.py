"""The built-in controllers, by the names that scenarios use."""

from collections.abc import Callable

from rhc.control.economic import Economic
from rhc.control.paper import Paper
from rhc.control.proportional import Proportional
from rhc.control.protocol import Controller
from rhc.control.safest import Safest
from rhc.control.schedule import Schedule

CONTROLLERS: dict[str, Callable[[], Controller]] = {
    "safest": Safest,
    "paper": Paper,
    "economic": Economic,
    "schedule": Schedule,
    "proportional": Proportional,
}
