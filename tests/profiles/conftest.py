import pytest


@pytest.fixture
def write(tmp_path):
    """Save lines of text, or bytes, and give the file's path."""

    def write(*lines, encoding="utf-8"):
        path = tmp_path / "load.csv"
        is_binary = lines and isinstance(lines[0], bytes)
        path.write_bytes(lines[0] if is_binary else "\n".join([*lines, ""]).encode(encoding))
        return path

    return write
