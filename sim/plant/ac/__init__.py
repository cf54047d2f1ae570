"""The ``ac`` plant: machines with fields and exciters, behind an algebraic AC network."""
