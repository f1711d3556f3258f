"""Starting a Ray of our own, or joining a cluster. Import Ray only inside `ray_session`.

By default Ray asks cloud metadata addresses, posts usage statistics, and listens on the host's
network. It reads the settings that prevent this from the environment, some of them on import.
"""

import ipaddress
import logging
import os
import secrets
import site
import socket
import tempfile
import threading
from collections.abc import Iterator, Mapping
from concurrent.futures import Future
from contextlib import ExitStack, closing, contextmanager
from pathlib import Path
from typing import Any

from infoflow.actors.runtime.availability import require_ray
from infoflow.actors.runtime.scratch import Scratch
from infoflow.engine.base.errors import InputError, show

_ALWAYS = {
    "RAY_USAGE_STATS_ENABLED": "0",
    "RAY_USAGE_STATS_REPORT_URL": "disabled",
    "RAY_ENABLE_UV_RUN_RUNTIME_ENV": "0",  # workers would hang under `uv run`
    "RAY_ENABLE_AUTO_CONNECT": "0",  # a stray call would start a Ray with the defaults
    "RAY_DISABLE_FAILURE_SIGNAL_HANDLER": "1",  # it takes SIGTERM for a crash
}
# The head then notices a cut link in four seconds, not sixty.
_HEALTH_CHECKS = {
    "RAY_health_check_initial_delay_ms": "0",
    "RAY_health_check_period_ms": "500",
    "RAY_health_check_timeout_ms": "1000",
    "RAY_health_check_failure_threshold": "3",
}
_LOCAL = {
    "RAY_AUTH_MODE": "token",
    # The only node has no link to cut and no successor, so a busy spell must not condemn it.
    "RAY_health_check_failure_threshold": "120",
    "RAY_enable_metrics_collection": "0",
    "RAY_enable_timeline": "0",
    "RAY_task_events_report_interval_ms": "0",
    "RAY_max_direct_call_object_size": str(8 << 20),  # messages bypass the object store
}
_OBJECT_STORE_BYTES = 128 << 20
_LONGEST_PARENT = 16  # of the scratch folder: Ray's sockets lie deep in it, and get 103 bytes
_REACH_SECONDS = 5
_JOIN_SECONDS = 30


def node_environment(home: Path) -> dict[str, str]:
    """Prepare a scratch folder, and return the variables for a Ray node that lives in it."""
    (home / "ray_bootstrap_config.yaml").write_text("{}")  # this skips the metadata queries
    return {
        **_ALWAYS,
        **_HEALTH_CHECKS,
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": "0",  # the node's address becomes 127.0.0.1
        "RAY_TMPDIR": str(home),
        "HOME": str(home),
        # Workers must still find the compiled kernels and the packages in the real home.
        "XDG_CACHE_HOME": os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"),
        "PYTHONUSERBASE": site.getuserbase(),
    }


class _Session(threading.Thread):
    """Ray lives in a thread: there it sets no signal handlers, and its processes die with it."""

    current: "_Session | None" = None
    lock = threading.Lock()

    def __init__(self, address: str | None, workers: int) -> None:
        super().__init__(name="infoflow-ray", daemon=True)
        self.address, self._workers = address, workers
        self.users = 0
        self.ready: Future[None] = Future()
        self.unwanted = threading.Event()

    def run(self) -> None:
        with ExitStack() as stack:
            try:
                if self.address is None:
                    _start(stack, self._workers)
                else:
                    _join(stack, self.address)
            except Exception as error:
                stack.close()
                self.ready.set_exception(error)
            else:
                self.ready.set_result(None)
                self.unwanted.wait()

    def open(self) -> None:
        self.start()
        try:
            self.ready.result(None if self.address is None else _JOIN_SECONDS)
        except BaseException as error:
            self.unwanted.set()
            if isinstance(error, InputError) or not isinstance(error, Exception):
                raise
            reason = " ".join(str(error).split()) or "no answer"
            if self.address is None:
                raise OSError(f"cannot start a local Ray: {reason}") from None
            raise InputError(
                f"cannot join Ray at {show(self.address)}: {reason} "
                "(infoflow must run on a node of the cluster, and have its token)"
            ) from None


@contextmanager
def ray_session(address: str | None = None, workers: int = 1) -> Iterator[None]:
    """Join the cluster at HOST:PORT, or start a Ray on loopback with some workers at hand.

    A process has one session. Blocks that overlap share it, and the last one ends it.
    """
    require_ray()
    with _Session.lock:
        session = _Session.current
        if session is None:
            session = _Session(address, workers)
            session.open()
        elif session.address != address:
            raise InputError("this process already uses another Ray")
        _Session.current = session
        session.users += 1
    try:
        yield
    finally:
        with _Session.lock:
            session.users -= 1
            if not session.users:
                _Session.current = None
                session.unwanted.set()
                session.join()


def _start(stack: ExitStack, workers: int) -> None:
    parent = None if len(tempfile.gettempdir()) <= _LONGEST_PARENT else "/tmp"
    scratch = stack.enter_context(closing(Scratch(parent)))
    settings = node_environment(scratch.folder) | _LOCAL
    settings["RAY_AUTH_TOKEN"] = secrets.token_hex(32)
    sizes = {"num_cpus": workers, "num_gpus": 0, "object_store_memory": _OBJECT_STORE_BYTES}
    _connect(stack, settings, address="local", include_dashboard=False, **sizes)
    # Left alone, Ray's agents spend a minute trying to report that their node has died.
    for pid in _started_by_the_node():
        scratch.take_along(pid)


def _started_by_the_node() -> list[int]:
    from ray._private import services, worker

    node: Any = worker.global_worker.node
    [raylet] = node.all_processes["raylet"]
    psutil = services.psutil  # type: ignore[attr-defined]  # Ray brings its own
    return [child.pid for child in psutil.Process(raylet.process.pid).children()]


def _join(stack: ExitStack, address: str) -> None:
    # Given a loopback address, Ray would look for the host's own by way of a public one.
    beyond_loopback = not ipaddress.ip_address(_reach(address)).is_loopback
    settings = {
        "RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER": str(int(beyond_loopback)),
        "RAY_gcs_server_port_wait_time_s": "1",  # one try, not twenty
    }
    _connect(stack, _ALWAYS | settings, address=address)


def _reach(address: str) -> str:
    """Return the IP address that answers. Ray itself would keep trying for many minutes."""
    host, _, port = address.rpartition(":")
    if not host or "/" in host or not port.isdecimal() or len(port) > 5 or int(port) > 65535:
        raise InputError(f"--ray-address {show(address)} is not HOST:PORT, such as head:6379")
    try:
        with socket.create_connection((host.strip("[]"), int(port)), _REACH_SECONDS) as connection:
            return str(connection.getpeername()[0])
    except (OSError, UnicodeError) as error:
        reason = str(getattr(error, "strerror", None) or error).lower()
        raise InputError(f"cannot reach Ray at {show(address)}: {reason}") from None


def _connect(stack: ExitStack, settings: dict[str, str], **options: Any) -> None:
    with _environment(settings):
        import ray
        from ray._private import ray_constants, worker
        from ray._raylet import AuthenticationTokenLoader  # type: ignore[attr-defined]

        # Ray reads these two once, and an earlier session may have had others.
        ray_constants.ENABLE_RAY_CLUSTER = settings["RAY_ENABLE_WINDOWS_OR_OSX_CLUSTER"] == "1"
        AuthenticationTokenLoader.instance().reset_cache()
        # Whatever `log_to_driver` says, Ray would announce a dead actor on standard output.
        worker._worker_logs_enabled = False
        stack.callback(ray.shutdown, wait_for_processes=True)
        ray.init(log_to_driver=False, logging_level=logging.CRITICAL, **options)


@contextmanager
def _environment(settings: Mapping[str, str]) -> Iterator[None]:
    """Afterwards undo these settings, and those that Ray made itself."""
    before = dict(os.environ)
    os.environ.update(settings)
    try:
        yield
    finally:
        for name in os.environ.keys() - before.keys():
            del os.environ[name]
        os.environ.update(before)
