import shutil
import subprocess
import sys

import pytest

from tests import world


@pytest.mark.skipif(not shutil.which("systemd-analyze"), reason="systemd is not installed")
def test_the_unit_is_valid_and_hardened(tmp_path):
    unit = tmp_path / "orbitsvc.service"
    text = (world.ROOT / "deploy" / unit.name).read_text()
    unit.write_text(text.replace("/opt/orbitsvc/bin/orbitsvc", sys.executable))
    verified = subprocess.run(["systemd-analyze", "verify", unit], capture_output=True, text=True)
    assert verified.returncode == 0
    assert unit.name not in verified.stderr
    exposure = ["systemd-analyze", "security", "--offline=true", "--threshold=20", unit]  # 2.0 of 10
    assert subprocess.run(exposure, capture_output=True).returncode == 0
