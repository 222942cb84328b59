"""Which repository and commit this copy of the book was made from."""

import subprocess

from she.notebook.catalogue import source_root


def repository() -> str:
    """The address that ``repository.url`` in ``_config.yml`` gives, if any."""
    import yaml

    config = source_root() / "_config.yml"
    settings = yaml.safe_load(config.read_text(encoding="utf-8")) if config.is_file() else None
    return str(((settings or {}).get("repository") or {}).get("url") or "")


def commit() -> str | None:
    """The commit's hash, ending in ``-dirty`` if tracked files differ from it; None if unknown."""
    root = source_root()
    if (root / "COMMIT").is_file():  # written when a wheel or a source archive is built
        return (root / "COMMIT").read_text(encoding="ascii").strip()
    if not (root / ".git").exists():
        return None
    describe = ["git", "describe", "--always", "--dirty", "--abbrev=40", "--exclude=*"]
    try:
        answer = subprocess.run(describe, cwd=root, capture_output=True, text=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return None
    return answer.stdout.strip()
