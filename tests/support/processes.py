"""The command as a process of its own."""

import os
import subprocess
import sys
import time

PATIENCE = 240  # seconds; only a hang takes so long, even with a first compile


def start(*arguments, **environment):
    command = [sys.executable, "-m", "gpu_sa", *map(str, arguments)]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen(command, text=True, env=os.environ | environment, **pipes)


def finish(process):
    try:
        output, messages = process.communicate(timeout=PATIENCE)
    finally:
        process.kill()
    return process.returncode, output, messages


def wait_until(condition):
    deadline = time.monotonic() + PATIENCE
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)
