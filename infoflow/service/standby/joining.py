"""Starting as a standby: bringing a folder into the primary's history before it is served."""

import logging
import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack, closing
from pathlib import Path

from msgspec.structs import replace

from infoflow.engine.base.errors import InputError
from infoflow.service.ingest.writer import Writer
from infoflow.service.standby.follower import Follower
from infoflow.service.standby.installing import install, set_aside
from infoflow.service.standby.protocol import Offer
from infoflow.service.standby.upstream import Upstream
from infoflow.stream.conversion.folder import settings_of
from infoflow.stream.durable.store import DATABASE, Store
from infoflow.stream.engines.waiting import Waiting

log = logging.getLogger("infoflow")

_PAUSE_SECONDS = 0.2


def open_standby(
    open_writer: Callable[..., Writer],
    folder: Path,
    urls: str | Sequence[str],
    token: str | None = None,
    wanted: Mapping[str, str | int] | None = None,
    waiting: Waiting | None = None,
) -> Writer:
    """`wanted` has the flags that were given, in the form of an offer's settings and options."""
    with ExitStack() as stack:
        upstream = stack.enter_context(closing(Upstream(urls, token)))
        joining = _Joining(folder, upstream, wanted or {})
        (waiting or Waiting()).until(joining.attempt)
        writer = open_writer(folder, joining.settings, primary=upstream.url)
        stack.pop_all()
    Follower(writer, upstream).start()
    return writer


class _Joining:
    def __init__(self, folder: Path, upstream: Upstream, wanted: Mapping[str, str | int]) -> None:
        self._folder, self._upstream, self._wanted = folder, upstream, wanted

    def attempt(self) -> str | None:
        """Return what is missing."""
        for _ in range(len(self._upstream)):
            try:
                self._join(self._upstream.poll(None)[0])
                return None
            except ConnectionError as error:
                absence = str(error)
                self._upstream.turn()
        if (self._folder / DATABASE).is_file():
            with closing(Store(self._folder, {})) as store:
                if store.lineage.role == "standby":
                    self._check_flags(store.settings)
                    self.settings = settings_of(store)
                    return None
                if store.head or store.lineage.epoch > 1:
                    raise InputError(
                        f"{self._folder} was the primary of epoch {store.lineage.epoch}, and "
                        f"{absence}; if it is still the primary, start it without --follow"
                    )
        time.sleep(_PAUSE_SECONDS)
        return f"the primary: {absence}"

    def _join(self, offer: Offer) -> None:
        upstream = self._upstream
        self._check_flags(offer.settings | offer.options)
        is_new = not (self._folder / DATABASE).is_file()
        with closing(Store(self._folder, offer.settings if is_new else {})) as store:
            if store.lineage.epoch > offer.lineage.epoch and store.lineage.role == "primary":
                raise InputError(
                    f"{self._folder} was promoted, and is the primary of epoch "
                    f"{store.lineage.epoch}; start it without --follow"
                )
            has_diverged = upstream.has_diverged(store, offer)
            if has_diverged or not store.head or store.settings != offer.settings:
                with upstream.checkpoint(store) as (offer, pieces):
                    if upstream.has_diverged(store, offer):
                        _keep_dropped(store, offer)
                    install(store, offer, pieces)
            else:
                store.relabel(replace(offer.lineage, role="standby"))
            self.settings = settings_of(store)

    def _check_flags(self, actual: Mapping[str, str | int]) -> None:
        for name, value in self._wanted.items():
            # Without a window or a half-life, no clock is in use.
            if actual.get(name, value) != value and (name, actual[name]) != ("clock", "none"):
                shown = f", which is {actual[name]}" if isinstance(value, str) else ""
                raise InputError(
                    f"--{name} contradicts the primary's{shown}; a standby takes it from there, "
                    "so leave it out"
                )


def _keep_dropped(store: Store, offer: Offer) -> None:
    log.warning(
        "epoch %d went on from version %d; what this folder had after that is dropped, and the "
        "folder as it was is kept in %s",
        offer.lineage.epoch,
        offer.lineage.inherited(store.lineage.epoch),
        set_aside(store),
    )
