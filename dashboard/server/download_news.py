"""How a tab's download is going. It is made outside any run of the page, so the page's script asks the server."""

import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from weakref import WeakValueDictionary

from sae_core.ground.notices import InputError

_TABS: "WeakValueDictionary[str, DownloadNews]" = WeakValueDictionary()


class DownloadNews:
    def __init__(self) -> None:
        self.address = secrets.token_hex(16)  # only its own tab is told
        self.heading = self.words = ""
        _TABS[self.address] = self

    @contextmanager
    def making(self, name: str) -> Iterator[None]:
        self.heading, self.words = f"Making {name}…", "It will be saved when it is ready."
        try:
            yield
        except Exception as error:
            unexpected = f"It failed unexpectedly ({type(error).__name__}). Your results are unchanged."
            self.heading = f"{name} could not be made."
            self.words = str(error) if isinstance(error, InputError) else unexpected
            raise
        self.heading = self.words = ""


def news_for(address: str) -> list[str]:
    """A heading and its words, or nothing."""
    news = _TABS.get(address)
    return [news.heading, news.words] if news and news.heading else []
