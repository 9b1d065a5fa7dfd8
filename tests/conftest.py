import os
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings

_COMMON = {"deadline": None, "database": None, "suppress_health_check": list(HealthCheck)}
settings.register_profile("quick", max_examples=25, derandomize=True, **_COMMON)
settings.register_profile("thorough", max_examples=500, derandomize=False, **_COMMON)
# A mutant needs to fail, not to be explained.
settings.register_profile(
    "mutation", settings.get_profile("quick"), phases=[Phase.explicit, Phase.generate, Phase.target]
)
settings.load_profile(os.environ.get("PINVLAB_PROFILE", "quick"))


@pytest.fixture(scope="session")
def data_dir():
    """The folder of public data sets, with nist/, matrices/ and tables/ in it."""
    folder = os.environ.get("PINVLAB_DATA")
    if not folder or not Path(folder).is_dir():
        pytest.skip("set PINVLAB_DATA to the folder of public data sets")
    return Path(folder).resolve()
