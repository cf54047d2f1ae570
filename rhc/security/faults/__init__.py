"""Three-phase faults: a short model of the rotors' swings, and critical clearing times."""
