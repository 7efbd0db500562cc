"""The built-in models: ordinary model files that ship with the package."""

from pathlib import Path


def builtin_files() -> dict[str, Path]:
    return {path.stem: path for path in sorted(Path(__file__).with_name("builtin").glob("*.toml"))}
