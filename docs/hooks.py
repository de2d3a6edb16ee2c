"""MkDocs hook. The site holds only docs/, so a link to another file of the repository becomes plain text."""

import logging
import re
from pathlib import Path

from mkdocs.config.defaults import MkDocsConfig
from mkdocs.structure.pages import Page

_RELATIVE_LINK = re.compile(r"(?<!!)\[([^\]]+)\]\((\.\./[^)#]+)[^)]*\)")
_log = logging.getLogger("mkdocs.hooks")


def on_page_markdown(markdown: str, page: Page, config: MkDocsConfig, **_: object) -> str:
    docs = Path(config.docs_dir).resolve()

    def for_the_site(link: re.Match[str]) -> str:
        target = ((docs / page.file.src_uri).parent / link[2]).resolve()
        if target.is_relative_to(docs):
            return link[0]
        if not target.exists():
            _log.warning("%s links to %s, which does not exist", page.file.src_uri, link[2])
        return link[1]

    return _RELATIVE_LINK.sub(for_the_site, markdown)
