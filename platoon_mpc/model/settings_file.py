"""Read a settings file, or the settings inside a summary.json, into plain values."""

import json
from pathlib import Path
from typing import Any

import yaml

from platoon_mpc.model.errors import InputError


def read_settings_file(path: Path) -> dict[str, Any]:
    """The file's top-level mapping, not yet validated."""
    try:
        text = path.read_text(encoding="utf-8-sig")
        values = json.loads(text) if path.suffix == ".json" else yaml.safe_load(text)
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None
    except (ValueError, yaml.YAMLError) as error:
        raise InputError(f"cannot read {path}: {' '.join(str(error).split())}") from None
    if isinstance(values, dict) and "collisions" in values:
        values = values.get("settings")
    if values is None:
        return {}
    if not isinstance(values, dict):
        raise InputError(f"{path} must hold `key: value` lines, as config/mixed_platoon.yaml does")
    return values
