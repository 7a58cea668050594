import pytest

from platoon_mpc.readers.traces.reading import read_trace
from platoon_mpc.settings.loading import load_settings
from platoon_mpc.support.errors import InputError


@pytest.fixture
def read(tmp_path):
    """Reads text, bytes or a path as `--leader` would, with these options."""

    def read(content, **options):
        path = content
        if isinstance(content, str | bytes):
            path = tmp_path / "trace.csv"
            path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_trace(load_settings(leader=str(path), **options).leader)

    return read


@pytest.fixture
def refusal(read, tmp_path):
    """The message with which such content is refused. It names the file, on one line."""

    def refusal(content, **options):
        with pytest.raises(InputError) as caught:
            read(content, **options)
        message = str(caught.value)
        assert "\n" not in message
        assert str(tmp_path if isinstance(content, str | bytes) else content) in message
        return message.replace(str(tmp_path), "")

    return refusal
