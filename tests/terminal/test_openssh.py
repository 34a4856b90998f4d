"""One visit through a real OpenSSH server, started here on loopback with throw-away keys."""

import contextlib
import getpass
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

import psutil
import pytest

from pwvtui.store.store import Store
from tests.support import COMMAND, wait_for, write_settings
from tests.terminal.screen import Terminal
from tests.terminal.test_ptys import STRAIGHT_TO_CAPTURE, captures, to_the_traces

SSHD = shutil.which("sshd") or shutil.which("sshd", path="/usr/sbin")


@pytest.fixture
def ssh(tmp_path):
    """The client's command line."""
    if SSHD is None or shutil.which("ssh") is None:
        pytest.skip("OpenSSH is not installed")
    for name in ("host", "client"):
        subprocess.run(["ssh-keygen", "-q", "-t", "ed25519", "-N", "", "-f", tmp_path / name], check=True)
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with contextlib.suppress(OSError):
        Path("/run/sshd").mkdir(exist_ok=True)  # Debian's sshd insists on it when run by root
    (tmp_path / "known").write_text(f"[127.0.0.1]:{port} {(tmp_path / 'host.pub').read_text()}")
    (tmp_path / "config").write_text(
        f"ListenAddress 127.0.0.1:{port}\nHostKey {tmp_path}/host\nAuthorizedKeysFile {tmp_path}/client.pub\n"
        "AuthenticationMethods publickey\nStrictModes no\nUsePAM no\nPidFile none\n"
    )
    log = tmp_path / "log"
    with subprocess.Popen([SSHD, "-D", "-f", tmp_path / "config", "-E", log]) as server:
        try:
            wait_for(lambda: log.exists() and "listening" in log.read_text(), log.read_text)
            options = ["-F", "none", "-o", f"UserKnownHostsFile={tmp_path}/known", "-o", "BatchMode=yes"]
            yield [
                "ssh",
                "-t",
                *options,
                "-i",
                f"{tmp_path}/client",
                "-p",
                str(port),
                f"{getpass.getuser()}@127.0.0.1",
            ]
        finally:
            server.terminate()


def test_a_dropped_connection_leaves_no_process_and_the_session_resumes(ssh, private_home):
    write_settings(private_home, STRAIGHT_TO_CAPTURE)
    store, pid_file = Store(private_home / "demo-store"), private_home / "pid"
    console = shlex.join(
        ["env", f"PWVTUI_HOME={private_home}", "LANG=C.UTF-8", *COMMAND, "--demo", "--observer", "A"]
    )
    remote = f"echo $$ > {pid_file}; exec {console}"
    with Terminal(remote, command=ssh) as terminal:
        to_the_traces(terminal, store)
        terminal.expect("Saved")
        process = psutil.Process(int(pid_file.read_text()))
        terminal.process.kill()
        wait_for(lambda: ended(process), "the console to end")
    assert captures(store)
    with Terminal(remote, command=ssh) as terminal:
        terminal.expect("S-1  A  at capture", "\r")
        terminal.expect("Steady", "d")
        terminal.expect("Waves", "\x11")
        assert terminal.exit_status() == 0
    assert store.sessions()[0].step is None


def ended(process):
    try:
        return process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True
