"""From a file to a `Profile` or a `Table`.

Bytes become sheets of text cells (`files`), a sheet yields blocks of data under a header
(`blocks`, `layouts`), a block's time columns give clock readings (`timing`), a zone turns those
into instants (`instants`), and `series` puts the steps together.
"""
