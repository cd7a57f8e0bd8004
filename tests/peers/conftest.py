import subprocess
import sys
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support import skip_unless


@pytest.fixture(scope="session")
def lalpulsar():
    skip_unless(find_spec("lalpulsar"), "LALSuite is not installed")
    import lalpulsar

    return lalpulsar


@pytest.fixture(scope="session")
def ephemerides(lalpulsar):
    skip_unless(find_spec("solar_system_ephemerides"), "the ephemerides are not installed")
    from solar_system_ephemerides import body_ephemeris_path

    return [str(body_ephemeris_path(body, "DE405")) for body in ("earth", "sun")]


@pytest.fixture(scope="session")
def program(ephemerides):
    """Run one of LALSuite's programs, whose keywords are its options."""

    def call(name, **options):
        options |= dict(zip(("ephemEarth", "ephemSun"), ephemerides, strict=True))
        flags = [f"--{key}={value}" for key, value in options.items()]
        path = Path(sys.executable).with_name(f"lalpulsar_{name}")
        done = subprocess.run([path, *flags], capture_output=True, text=True)
        assert done.returncode == 0, done.stderr

    return call
