"""The limits on a dispatch. Each kind is a file, and the controllers know only ``protocol``.

A new kind is a ``Limit``, which gives its rows (shares of the limit, with their slopes) and says
what is broken, and a line in `registry`. One with a finite ``penalty`` is soft, and a ``LazyLimit``
brings its rows into view as they come to matter. They do not bind the scheduler's programmes.
"""
