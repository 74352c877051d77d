import os
import signal

import pytest
from hypothesis import HealthCheck, settings

pytest.register_assert_rewrite("support")
# A shell starts a background job with SIGINT ignored, and the tests of Ctrl-C would inherit that.
signal.signal(signal.SIGINT, signal.default_int_handler)
signal.signal(signal.SIGHUP, signal.SIG_DFL)  # likewise under nohup
# Ray's workers would give way to the other tests, and starve.
os.environ["RAY_worker_niceness"] = "0"  # noqa: SIM112

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    max_examples=40,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """With several processes, the long tests that start clusters go first, and never two at once."""
    for item in items:
        if item.path.stem in ("test_slurm", "test_hosts", "test_ray"):
            item.add_marker(pytest.mark.xdist_group("clusters"))


@pytest.fixture
def calls(tmp_path):
    from support import CallLog

    return CallLog(tmp_path / "calls.log")
