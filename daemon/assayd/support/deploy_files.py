"""Where the files for systemd, Prometheus and Grafana are."""

from pathlib import Path

from assayd.errors import ConfigError


def deploy_folder() -> Path:
    package = Path(__file__).parent.parent
    # The wheel has them in the package; an editable install has them at the top of its checkout.
    for folder in (package / "deploy", package.parent.parent / "deploy"):
        if folder.is_dir():
            return folder
    raise ConfigError(f"{package}: this installation lacks its deploy files; install assayd again")
