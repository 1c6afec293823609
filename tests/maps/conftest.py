import os
import shutil

import pytest

from tests.maps.reader import FLAGS, Reader, new_page


@pytest.fixture(scope="module")
def browser():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser")
    if not chromium:
        (pytest.fail if os.environ.get("CI") else pytest.skip)("no chromium on PATH for the map")
    from playwright.sync_api import sync_playwright

    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=chromium, args=FLAGS)


@pytest.fixture(scope="module")
def free_pages():
    """Pages that a test has left. A new one costs a process, and a cold start of its scripts."""
    return []


@pytest.fixture
def read(browser, free_pages):
    """Open a page from disk with the network blocked; any error or request fails the test."""
    readers = []

    def open_page(path, **options):
        page = free_pages.pop() if free_pages else new_page(browser)
        readers.append(Reader(page, path, **options))
        return readers[-1]

    yield open_page
    for reader in readers:
        free_pages.append(reader.leave())
        assert reader.errors == []
        assert reader.requests == []
