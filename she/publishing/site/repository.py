"""Where the book's source is published, if that is known, and the links that follow from it."""

import os
import re
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any
from urllib.parse import quote

from sphinx.errors import ConfigError

# Colab opens only files that are on GitHub: the workflow pushes the site's downloads here.
COLAB_BRANCH = "colab"
_ADDRESS = re.compile(r"https://github\.com/([\w.-]+)/([\w.-]+?)(?:\.git)?/?", re.ASCII)


@dataclass(frozen=True)
class Repository:
    """A GitHub repository at the commit or branch ``ref``. ``site`` is its Pages address."""

    owner: str
    name: str
    ref: str
    site: str = ""

    @property
    def url(self) -> str:
        return f"https://github.com/{self.owner}/{self.name}"

    @property
    def requirement(self) -> str:
        """What pip needs to install this very version."""
        return f"git+{self.url}@{quote(self.ref)}"

    def binder(self, notebook: str) -> str:
        path = quote(f"lab/tree/notebooks/{notebook}.ipynb", safe="")
        source = f"{self.owner}/{self.name}/{quote(self.ref, safe='')}"
        return f"https://mybinder.org/v2/gh/{source}?urlpath={path}"

    def colab(self, notebook: str) -> str:
        source = f"{self.owner}/{self.name}/blob/{COLAB_BRANCH}"
        return f"https://colab.research.google.com/github/{source}/{notebook}.ipynb"


def find_repository(
    options: Mapping[str, Any], environment: Mapping[str, str] = os.environ
) -> Repository | None:
    """The repository that ``_config.yml`` names, or else the one that GitHub Actions builds."""
    built = _being_built(environment)
    url = options.get("repository_url")
    if not url:
        return built
    found = _ADDRESS.fullmatch(url)
    if found is None:
        raise ConfigError(
            f"repository.url must be empty or https://github.com/OWNER/NAME, got {url!r}"
        )
    named = Repository(found[1], found[2], options.get("repository_branch") or "main")
    if built is None:
        return named
    # A copy is still published at its own address, but the named repository may lack its commit.
    same = built.url.lower() == named.url.lower() and environment.get("GITHUB_SHA")
    return replace(named, ref=built.ref if same else named.ref, site=built.site)


def _being_built(environment: Mapping[str, str]) -> Repository | None:
    server = environment.get("GITHUB_SERVER_URL", "https://github.com")
    found = _ADDRESS.fullmatch(f"{server}/{environment.get('GITHUB_REPOSITORY', '')}")
    if found is None:
        return None
    owner, name = found.groups()
    host = f"{owner.lower()}.github.io"
    site = f"https://{host}/" if name.lower() == host else f"https://{host}/{name}/"
    return Repository(owner, name, environment.get("GITHUB_SHA") or "main", site)
