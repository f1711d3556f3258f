"""Whether a server is the primary, a standby, or a primary that has been replaced."""

import logging
import threading
import time
from collections.abc import Callable
from contextlib import suppress

from msgspec.structs import replace

from infoflow.engine.base.errors import InputError
from infoflow.service.roles.standbys import Standbys, Tip
from infoflow.stream.durable.store import DiskFullError, Store, StoreError
from infoflow.stream.lineage.lineage import RoleName

log = logging.getLogger("infoflow")


class NotPrimaryError(Exception):
    def __init__(self, message: str, primary: str | None) -> None:
        super().__init__(message)
        self.primary = primary


class PromotionError(InputError):
    pass


class Role:
    """Only the writer's thread may `promote` and `keep_up`."""

    def __init__(self, store: Store, primary: str | None, wait_for_standby: bool) -> None:
        self.store, self.primary = store, primary
        self.standbys = Standbys(wait_for_standby, Tip(0, 0))
        self.ended = threading.Event()
        self.trouble: str | None = None  # why a standby cannot follow, beside an absent primary
        self.primary_version, self.current_at, self.is_in_touch = 0, time.monotonic(), False
        self._heard, self._lock = store.lineage.heard, threading.Lock()
        self._callbacks: list[Callable[[], None]] = []
        if self.name == "standby" and not primary:
            raise StoreError(
                f"{store.folder} is a standby's folder; start it with --follow, even if the "
                "primary is gone, and then make it the primary with `infoflow promote`"
            )
        if self.name == "primary":
            is_new = not store.lineage.identity
            store.adopt(store.lineage.branched(store.head))
            with suppress(DiskFullError):  # it then goes with the first entry
                if is_new:
                    store.relabel(store.lineage)
        elif self.name == "fenced":
            log.warning("%s", self.refusal())

    @property
    def name(self) -> RoleName:
        lineage = self.store.lineage
        is_replaced = lineage.role == "primary" and self._heard > lineage.epoch
        return "fenced" if is_replaced else lineage.role

    def refusal(self) -> NotPrimaryError:
        if self.name == "standby":
            message = (
                f"this server is a standby, and takes no writes; its primary is {self.primary}"
            )
            return NotPrimaryError(message, self.primary)
        return NotPrimaryError(
            f"this server was the primary of epoch {self.store.lineage.epoch}, and takes no writes "
            f"since it heard of epoch {self._heard}; restart it with --follow and the new primary",
            None,
        )

    def lag(self, version: int) -> dict[str, float] | None:
        if self.name != "standby":
            return None
        behind = max(self.primary_version - version, 0)
        is_current = self.is_in_touch and not behind
        seconds = 0 if is_current else round(time.monotonic() - self.current_at, 3)
        return {"versions": behind, "seconds": seconds}

    def hear(self, identity: str, epoch: int) -> None:
        """Somebody has seen this epoch. A later one than a primary's own ends its writes."""
        with self._lock:
            lineage = self.store.lineage
            if identity != lineage.identity or epoch <= max(lineage.epoch, self._heard):
                return
            self._heard = epoch
            if self.name == "fenced":
                log.error("%s", self.refusal())
                self.standbys.refuse(f"epoch {epoch} has begun; resend to the new primary")

    def keep_up(self) -> None:
        """Store a fence, and log a missing standby."""
        if self.name == "primary":
            self.standbys.report()
        elif self.name == "fenced" and self._heard > self.store.lineage.heard:
            with suppress(DiskFullError):  # the next round tries again
                self.store.relabel(replace(self.store.lineage, role="fenced", heard=self._heard))

    def on_promotion(self, callback: Callable[[], None]) -> None:
        with self._lock:
            if self.name != "primary":
                self._callbacks.append(callback)
                return
        callback()

    def promote(self, version: int, force: bool) -> bool:
        """Return whether it was not the primary yet."""
        with self._lock:
            lineage = self.store.lineage
            if self.name == "primary":
                return False
            if self._heard > lineage.epoch and not force:
                raise PromotionError(
                    f"epoch {self._heard} has begun elsewhere, and this server lacks its writes; "
                    "pass --force only if that primary is lost for good"
                )
            self.standbys.refuse(None)
            self.standbys.advance(Tip(self.store.head, version))
            lineage = replace(lineage, heard=self._heard).promoted(self.store.head, version)
            self.store.relabel(lineage)
            self.primary = self.trouble = None
            callbacks, self._callbacks = self._callbacks, []
        log.info("promoted: the primary of epoch %d, from version %d", lineage.epoch, version)
        for callback in callbacks:
            callback()
        return True
