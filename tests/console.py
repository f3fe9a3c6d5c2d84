"""A command as at a terminal, and the keys that stop it: by signals on POSIX, and by console events on Windows."""

import os
import signal
import subprocess
import sys

import pytest

IS_WINDOWS = sys.platform == "win32"
only_posix = pytest.mark.skipif(IS_WINDOWS, reason="Windows has no such signal")
#: A console event reaches only the processes of the sender's console, so another process joins it and sends it.
SENDER = """
import ctypes, signal, sys
kernel = ctypes.windll.kernel32
for number in (signal.SIGINT, signal.SIGBREAK):
    signal.signal(number, signal.SIG_IGN)
kernel.FreeConsole()
sys.exit(0 if kernel.AttachConsole(int(sys.argv[1])) and kernel.GenerateConsoleCtrlEvent(int(sys.argv[2]), 0) else 9)
"""


def started(command, **options):
    """With a console or a process group of its own, which heeds Ctrl-C even if this process does not."""
    if IS_WINDOWS:
        import ctypes

        ctypes.windll.kernel32.SetConsoleCtrlHandler(None, False)
        return subprocess.Popen(command, text=True, creationflags=subprocess.CREATE_NO_WINDOW, **options)

    def heed():
        for number in (signal.SIGINT, signal.SIGQUIT):
            signal.signal(number, signal.SIG_DFL)

    return subprocess.Popen(command, text=True, start_new_session=True, preexec_fn=heed, **options)


def send(process, name):
    """To the command and all its helpers, as a terminal does."""
    if not IS_WINDOWS:
        os.killpg(process.pid, signal.Signals[name])
        return
    event = {"SIGINT": "0", "SIGBREAK": "1"}[name]
    refused = subprocess.run([sys.executable, "-c", SENDER, str(process.pid), event]).returncode == 9
    if refused and name == "SIGBREAK":
        pytest.skip("Wine cannot send Ctrl-Break")


def ask_to_end(process):
    """The name of the signal that was sent. On Windows, `terminate` is a kill."""
    if IS_WINDOWS:
        send(process, "SIGINT")
        return "SIGINT"
    process.terminate()
    return "SIGTERM"
