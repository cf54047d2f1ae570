"""Reading users' grids: a reader a format, and one builder that makes the ``Grid``."""
