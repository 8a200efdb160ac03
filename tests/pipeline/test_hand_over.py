"""A job does not depend on the process that would fork for it."""

import os
import subprocess
import sys

from robmix._pipeline.jobs import hand_over


def test_without_an_answer_the_command_runs_by_itself(tmp_path):
    environment = os.environ | hand_over.ONE_THREAD | {hand_over.VARIABLE: str(tmp_path / "gone")}
    command = [sys.executable, "-IS", hand_over.__file__, sys.executable, "-c", "exit(7)"]
    assert subprocess.run(command, env=environment).returncode == 7
