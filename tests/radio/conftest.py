# SPDX-License-Identifier: GPL-3.0-or-later
import os
from pathlib import Path

import pytest

from tests.radio.virtual import Lab, namespace


@pytest.fixture
def lab(tmp_path):
    plugins = Path(os.environ.get("SOAPY_SDR_PLUGIN_PATH", "").split(":")[0])
    if not list(plugins.glob("*harq-virtual-radio*")):
        pytest.skip("the virtual radio was not built: it needs SoapySDR's headers")
    with namespace() as enter:
        yield Lab(tmp_path, enter)
    (tmp_path / "air").unlink(missing_ok=True)
