"""Installs the platforms' shader compilers on Debian or Ubuntu, and calls them."""

import json
import os
import re
import shutil
import subprocess
import tarfile
import time
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

HERE = Path(__file__).resolve().parent
PACKAGES = [
    "clang-19",
    "gcc",
    "gcc-mingw-w64-x86-64-win32",
    "libvulkan-dev",
    "mesa-vulkan-drivers",
    "wine",
    "wine64",
]
# It has Tint, and Microsoft's two compilers as Windows libraries.
WEBGPU = "webgpu@0.6.2"
# RDNA 2 and RDNA 3.
AMD_FAMILIES = ["navi21", "gfx1100"]
# With more, RDNA 2 runs too few waves to hide the latency of its memory.
MOST_REGISTERS = 128
TIMEOUT_SECONDS = 120


class Rejected(Exception):
    """What a compiler had to say about a kernel."""


def call(*command: str | Path, **environment: str) -> str:
    try:
        done = subprocess.run(
            command,
            env=os.environ | environment,
            capture_output=True,
            text=True,
            errors="replace",
            timeout=TIMEOUT_SECONDS,
            check=False,
        )
    except subprocess.TimeoutExpired as error:
        raise Rejected(f"no answer in {TIMEOUT_SECONDS} s") from error
    if done.returncode != 0:
        raise Rejected(f"status {done.returncode}: {done.stderr or done.stdout}")
    return done.stdout


def install_packages(packages: list[str]) -> None:
    if subprocess.run(["dpkg", "-s", *packages], capture_output=True, check=False).returncode == 0:
        return
    apt = ["env", "DEBIAN_FRONTEND=noninteractive", "apt-get", "-qq"]
    apt = apt if os.geteuid() == 0 else ["sudo", *apt]
    subprocess.run([*apt, "update"], check=True)
    subprocess.run([*apt, "install", "-y", "--no-install-recommends", *packages], check=True)


@dataclass
class Toolchain:
    folder: Path

    def install(self) -> None:
        install_packages(PACKAGES + ([] if shutil.which("npm") else ["npm"]))
        self.folder.mkdir(parents=True, exist_ok=True)
        if not self.webgpu.exists():
            packed = subprocess.check_output(["npm", "pack", "-s", WEBGPU], cwd=self.folder)
            archive = self.folder / packed.decode().strip()
            with tarfile.open(archive) as contents:
                contents.extractall(self.folder, filter="data")
            archive.unlink()
            (self.folder / "package").rename(self.webgpu)
        call("x86_64-w64-mingw32-gcc", HERE / "hlsl.c", "-o", self.folder / "hlsl.exe")
        call("cc", HERE / "amd_statistics.c", "-lvulkan", "-o", self.folder / "amd_statistics")
        # A server that stays spares each call its start. It must not hold a caller's pipes open.
        (self.folder / "wine").mkdir(exist_ok=True)
        for command in [["wineserver", "--persistent=60"], ["wineboot"]]:
            quiet = subprocess.DEVNULL
            environment = os.environ | self.wine
            subprocess.run(command, env=environment, stdout=quiet, stderr=quiet, check=False)

    @property
    def webgpu(self) -> Path:
        return self.folder / WEBGPU

    @property
    def wine(self) -> dict[str, str]:
        return {
            "WINEPREFIX": str(self.folder / "wine"),
            "WINEDEBUG": "-all",
            # Microsoft's FXC, not Wine's; and a crash opens no debugger.
            "WINEDLLOVERRIDES": "d3dcompiler_47=n;mscoree=;mshtml=;winedbg.exe=",
        }

    def compilers(self) -> dict[str, tuple[str, Callable[[Path], float]]]:
        """By name: the ending of its files, and a call that returns its seconds."""
        return {
            "DXC": ("hlsl", lambda file: self.hlsl("dxcompiler.dll", file)),
            "FXC": ("fxc.hlsl", lambda file: self.hlsl("d3dcompiler_47.dll", file)),
            "Tint": ("wgsl", timed(self.tint)),
            "AMD": ("spv", timed(self.amd)),
            "Metal": ("metal", timed(metal)),
        }

    def hlsl(self, library: str, file: Path) -> float:
        text = file.read_text()
        entry = re.search(r"\[numthreads\(.*\s+void (\w+)", text)
        if entry is None:
            raise Rejected("no entry point")
        # naga binds num_workgroups to the group's number, and mends only an entry point's reads.
        if text.count("SV_GroupID") > 1 and "uint3(_NagaConstants." not in text:
            raise Rejected("num_workgroups is read outside the entry point")
        path = self.webgpu / "dist/win32-x64" / library
        return float(call("wine", self.folder / "hlsl.exe", path, file, entry[1], **self.wine))

    def tint(self, file: Path) -> None:
        call("node", HERE / "tint.mjs", self.webgpu / "index.js", file)

    def amd(self, file: Path) -> None:
        for family in AMD_FAMILIES:
            report = call(
                self.folder / "amd_statistics",
                file,
                RADV_FORCE_FAMILY=family,
                VK_ICD_FILENAMES="/usr/share/vulkan/icd.d/radeon_icd.x86_64.json",
                NODEVICE_SELECT="1",
            )
            if family == AMD_FAMILIES[0] and file.parent.suffix == ".f32":
                check_registers(json.loads(report))
        check_coherence(file)


def check_registers(statistics: dict[str, int]) -> None:
    registers, scratch = statistics["VGPRs"], statistics["Scratch size"]
    if scratch > 0 or registers > MOST_REGISTERS:
        raise Rejected(f"it has {registers} vector registers, and {scratch} bytes of scratch")


def metal(file: Path) -> None:
    flags = ["-std=c++20", "-fsyntax-only", "-Wno-unknown-attributes"]
    # Metal has no double, so its literals are floats.
    flags += ["-Xclang", "-cl-single-precision-constant"]
    call("clang-19", "-x", "c++", *flags, "-I", HERE / "metal", file)


def check_coherence(file: Path) -> None:
    """Vulkan's barriers order only the storage that is Coherent."""
    decorate, control_barrier, memory_barrier, constant = 71, 224, 225, 43
    coherent, storage_semantics = 23, 0x40
    words, instructions, at = memoryview(file.read_bytes()).cast("I"), [], 5
    while at < len(words):
        instructions.append((words[at] & 0xFFFF, words[at + 1 : at + (words[at] >> 16)]))
        at += words[at] >> 16
    values = {operands[1]: operands[2] for code, operands in instructions if code == constant}
    orders_storage = any(
        code in (control_barrier, memory_barrier) and values[operands[-1]] & storage_semantics
        for code, operands in instructions
    )
    is_coherent = any(code == decorate and rest[1] == coherent for code, rest in instructions)
    if orders_storage and not is_coherent:
        raise Rejected("a storage barrier, but no Coherent storage: its lanes would race")


def timed(compiler: Callable[[Path], None]) -> Callable[[Path], float]:
    def seconds(file: Path) -> float:
        started = time.monotonic()
        compiler(file)
        return time.monotonic() - started

    return seconds
