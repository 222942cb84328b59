"""Two builds of the small book: the standard edition, and a custom one.

The custom one is built as on GitHub Actions, and has no solutions.
"""

import pytest

from tests.publishing.site import small_book


@pytest.fixture(scope="session")
def standard(tmp_path_factory):
    """The source of a book that plain `jupyter-book build` has executed and built."""
    root = small_book.write(tmp_path_factory.mktemp("standard"))
    built = small_book.build(root, "--warningiserror")
    assert built.returncode == 0, built.stderr
    return root


@pytest.fixture(scope="session")
def custom(tmp_path_factory):
    root = small_book.write(tmp_path_factory.mktemp("custom"))
    (root / "book.pdf").write_bytes(b"%PDF")
    built = small_book.build(
        root,
        "--warningiserror",
        SHE_EXECUTED=small_book.execute(root, theta=2.0, label=small_book.MARKUP),
        SHE_PDF=root / "book.pdf",
        SHE_NO_SOLUTIONS=1,
        GITHUB_REPOSITORY="Owner/heat",
        GITHUB_SHA="abc123",
    )
    assert built.returncode == 0, built.stderr
    return root
