"""From a file to a `Profile` or a `Table`.

Bytes become sheets of text cells (`files`). A sheet yields a block of timed rows under a header
(`scanning`, `layouts`, `selection`). The block's time columns give readings of a clock
(`readings`), which a zone turns into instants (`zoning`, `instants`) and a convention into
intervals (`timeline`). `series` puts these steps together.
"""
