"""This module reads the settings from ENSOCAST_* environment variables. docs/commands.md describes them for users."""

from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from ensocast.common.terms import SourceName
from ensocast.errors import BadInput

_HTTP_URL = "^https?://."
_URL_PATH = r"^[\w.~/-]*$"

# Pydantic's message for these settings would quote a regular expression, so they have advice of their own.
_URL_ADVICE = "Give the address of a folder, starting with http:// or https://"
_ADVICE = {
    "source_url": _URL_ADVICE,
    "bridge_url": _URL_ADVICE,
    "heat_url": _URL_ADVICE,
    "root_path": "Give a path such as /enso",
}


class Settings(BaseSettings):
    """Each field is one setting, read from the variable of its name: `home` from ENSOCAST_HOME, and so on.

    URLs are left out of the repr, because they may hold passwords.
    """

    model_config = SettingsConfigDict(env_prefix="ENSOCAST_", env_ignore_empty=True, frozen=True)

    # The store
    home: Path = Field(default_factory=Path.cwd)  # the folder that holds models_store/ and data/
    database_url: str | None = Field(None, repr=False)  # by default, SQLite under the home
    lock_timeout: float = Field(1800, ge=0)  # seconds to wait for another process to finish writing

    # What to download. By default the record's product decides, and each URL is the publisher's own.
    source: SourceName | None = None
    source_url: str | None = Field(None, pattern=_HTTP_URL, repr=False)
    bridge: Literal["ersst-v6", "ersst-v5", "off"] | None = None  # the fresher product, for provisional months
    bridge_url: str | None = Field(None, pattern=_HTTP_URL, repr=False)
    heat: Literal["cpc", "off"] | None = None  # the publisher of the ocean heat content
    heat_url: str | None = Field(None, pattern=_HTTP_URL, repr=False)

    # How to download
    offline: bool = False
    check_interval: float = Field(86400, ge=1, le=366 * 86400)  # seconds between checks for new data
    download_timeout: float = Field(30, gt=0)  # seconds without data
    download_attempts: int = Field(4, ge=1)
    retry_wait: float = Field(1, ge=0)  # seconds before the second attempt, doubling after it
    max_download_mb: float = Field(1000, gt=0)

    # The server
    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1)
    scheduler: bool = True  # False makes a replica that never trains or downloads
    root_path: str = Field("", pattern=_URL_PATH)  # the path prefix of a reverse proxy
    cors_origins: str = ""  # separated by commas
    access_log: bool = False
    log_format: Literal["json", "text"] | None = None  # by default, text on a terminal and otherwise JSON

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()

    @field_validator("root_path")
    @classmethod
    def _one_leading_slash(cls, path: str) -> str:
        """Turn "enso/" into "/enso", and "/" into the empty string."""
        inner = path.strip("/")
        return f"/{inner}" if inner else ""


def load_settings() -> Settings:
    """Read the settings from the environment, or raise BadInput that names the first invalid one."""
    try:
        return Settings()
    except ValidationError as error:
        problem = error.errors()[0]
        name = str(problem["loc"][0])
        advice = _ADVICE.get(name, problem["msg"])
        # The value and the original error are left out, because a URL may hold a password.
        raise BadInput(f"ENSOCAST_{name.upper()}, or its flag, is not valid. {advice}.") from None
