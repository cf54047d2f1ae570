"""A scenario on three buses, whose line and generator have names that could do harm."""

LINE, GENERATOR = "</script><b>x", "=1+1"
VARIANT = "<img src=x>%{x}&amp;"

_GRID = f"""
bus = [
  {{ id = 1, inertia = 2.0, damping = 20.0, noise = 0.5 }},
  {{ id = 2, inertia = 2.0, damping = 20.0, noise = 0.5 }},
  {{ id = 3, inertia = 2.0, damping = 20.0, noise = 0.5, load = 30.0 }},
]
line = [
  {{ id = "{LINE}", from = 1, to = 3, weight = 40.0, rating = 22.0 }},
  {{ id = "b", from = 2, to = 3, weight = 40.0, rating = 25.0 }},
  {{ id = "c", from = 1, to = 2, weight = 40.0, rating = 25.0 }},
]
generator = [
  {{ id = "{GENERATOR}", bus = 1, max = 30.0, cost = 10.0 }},
  {{ id = "dear", bus = 2, max = 30.0, cost = 20.0 }},
]
"""
_SCENARIO = """
[grid]
case = "grid.toml"
[time]
hours = 1
[load]
profile = "flat"
[control]
method = "economic"
"""


def scenario(folder, more=""):
    (folder / "grid.toml").write_text(_GRID)
    (folder / "triangle.toml").write_text(_SCENARIO + more)
    return folder / "triangle.toml"


def trip(line, at="00:22"):
    return f'[[event]]\nat = "{at}"\ntrip_line = "{line}"\n'
