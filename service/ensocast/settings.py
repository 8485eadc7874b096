"""Settings, read from ENSOCAST_* environment variables."""

from pathlib import Path
from typing import Literal

from pydantic import Field, ValidationError, field_validator
from pydantic_settings import BaseSettings, SettingsConfigDict

from ensocast.common.terms import SourceName
from ensocast.errors import BadInput

_FORMS = {
    **dict.fromkeys(
        ("source_url", "bridge_url", "heat_url"), "Give the address of a folder, starting with http:// or https://"
    ),
    "root_path": "Give a path such as /enso",
}


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="ENSOCAST_", env_ignore_empty=True, frozen=True)

    home: Path = Field(default_factory=Path.cwd)
    database_url: str | None = Field(None, repr=False)
    lock_timeout: float = Field(1800, ge=0)

    source: SourceName | None = None
    source_url: str | None = Field(None, pattern="^https?://.", repr=False)
    bridge: Literal["ersst-v6", "ersst-v5", "off"] | None = None
    bridge_url: str | None = Field(None, pattern="^https?://.", repr=False)
    heat: Literal["cpc", "off"] | None = None
    heat_url: str | None = Field(None, pattern="^https?://.", repr=False)
    offline: bool = False
    check_interval: float = Field(86400, ge=1, le=366 * 86400)
    download_timeout: float = Field(30, gt=0)
    download_attempts: int = Field(4, ge=1)
    retry_wait: float = Field(1, ge=0)
    max_download_mb: float = Field(1000, gt=0)

    host: str = "127.0.0.1"
    port: int = Field(8000, ge=0, le=65535)
    workers: int = Field(1, ge=1)
    scheduler: bool = True
    root_path: str = Field("", pattern=r"^[\w.~/-]*$")
    cors_origins: str = ""
    access_log: bool = False
    log_format: Literal["json", "text"] | None = None

    @field_validator("home")
    @classmethod
    def _absolute(cls, home: Path) -> Path:
        return home.expanduser().absolute()

    @field_validator("root_path")
    @classmethod
    def _one_leading_slash(cls, path: str) -> str:
        return f"/{path.strip('/')}".rstrip("/")


def load_settings() -> Settings:
    try:
        return Settings()
    except ValidationError as error:
        problem = error.errors()[0]  # its value is left out, since a URL may hold a password
        name = str(problem["loc"][0])
        reason = _FORMS.get(name, problem["msg"])
        raise BadInput(f"ENSOCAST_{name.upper()}, or its flag, is not valid. {reason}.") from None
