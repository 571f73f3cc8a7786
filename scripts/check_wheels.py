"""Check that every version in constraints.txt has a wheel wherever Portcore claims to install.

Run `python -m scripts.check_wheels`. It downloads about 3 GB, keeps nothing, and exits with 1 if a wheel is missing.
"""

import subprocess
import sys
import tempfile
from pathlib import Path

CONSTRAINTS = Path(__file__).resolve().parents[1] / "constraints.txt"
PYTHONS = ("3.11", "3.12", "3.13", "3.14")
# pip takes a macOS tag to include the older ones, but wants each version of glibc by name.
PLATFORMS = {
    "Windows": ["win_amd64"],
    "Apple silicon": ["macosx_14_0_arm64"],
    "Linux": ["manylinux2014_x86_64", *(f"manylinux_2_{minor}_x86_64" for minor in range(17, 29))],
}


def download(python: str, tags: list[str], folder: str) -> subprocess.CompletedProcess[str]:
    """Download the wheels for one Python and one platform."""
    command = [sys.executable, "-m", "pip", "download", "--quiet", "--no-deps", "--only-binary=:all:"]
    command += ["--requirement", str(CONSTRAINTS), "--dest", folder, "--python-version", python]
    command += [f"--platform={tag}" for tag in tags]
    return subprocess.run(command, capture_output=True, text=True)


def main() -> int:
    """Print a line for each Python and platform, and return the exit status."""
    status = 0
    for platform, tags in PLATFORMS.items():
        with tempfile.TemporaryDirectory() as folder:
            for python in PYTHONS:
                done = download(python, tags, folder)
                outcome = done.stderr.splitlines()[-1] if done.returncode else "every wheel is there"
                print(f"{platform}, Python {python}: {outcome}", flush=True)
                status |= bool(done.returncode)
    return status


if __name__ == "__main__":
    sys.exit(main())
