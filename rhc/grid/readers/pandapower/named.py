"""The test cases that come with pandapower, by name."""

import importlib

from rhc.errors import GridError
from rhc.text import did_you_mean, quote

_CASES_NAMED_OTHERWISE = ("GBnetwork", "GBreducednetwork", "iceland")


def named_case_json(name: str) -> str:
    try:
        pandapower = importlib.import_module("pandapower")
        networks = importlib.import_module("pandapower.networks")
    except ImportError:
        raise GridError(
            'cases by name need pandapower; run pip install ".[pandapower]" in the folder of rhc, '
            "or give a file saved with pandapower.to_json"
        ) from None
    cases = [
        case
        for case, value in vars(networks).items()
        if callable(value) and (case.startswith("case") or case in _CASES_NAMED_OTHERWISE)
    ]
    if name not in cases:
        raise GridError(
            f"pandapower has no case {quote(name)}{did_you_mean(name, cases)}; "
            f"its cases are {', '.join(sorted(cases))}"
        )
    return str(pandapower.to_json(getattr(networks, name)()))
