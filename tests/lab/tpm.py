"""A TPM for the sandbox, which programs find through the environment."""

import os
import tempfile
from contextlib import ExitStack
from pathlib import Path
from typing import Self

from . import BED
from .process import Process, run


class Tpm:
    """swtpm. Unlike the kernel, it frees nothing when a program is killed: call flush() then."""

    def __init__(self) -> None:
        if not BED:
            raise RuntimeError("this needs a test bed: it would change the machine's token store")
        self._cleanup = ExitStack()
        self.folder = Path(self._cleanup.enter_context(tempfile.TemporaryDirectory(prefix="tpm-")))
        self.socket = self.folder / "socket"
        self.tcti = f"swtpm:path={self.socket}"
        # tpm2-pkcs11 leaks the points of EC keys, and a table when the TPM does not answer.
        (self.folder / "leaks").write_text("leak:^ASN1_STRING_set$\nleak:^session_table_new$\n")
        for variable, value in {"TPM2_PKCS11_TCTI": self.tcti, "TPM2TOOLS_TCTI": self.tcti,
                                "LSAN_OPTIONS": f"suppressions={self.folder}/leaks"}.items():
            os.environ[variable] = value
            self._cleanup.callback(os.environ.pop, variable)
        self.start()

    def start(self) -> None:
        self._process = self._cleanup.enter_context(Process(
            "swtpm", "socket", "--tpm2", "--tpmstate", f"dir={self.folder}",
            "--server", f"type=unixio,path={self.socket}",
            "--ctrl", f"type=unixio,path={self.socket}.ctrl",
            "--flags", "not-need-init,startup-clear"))
        self._process.wait_until(
            lambda: run("tpm2_getrandom", 1, check=False).returncode == 0, "answering")

    def stop(self) -> None:
        run("tpm2_shutdown")
        self._process.stop()

    def flush(self) -> None:
        for kind in "--transient-object", "--loaded-session":
            run("tpm2_flushcontext", kind)

    def clear(self) -> None:
        run("tpm2_clear")

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._cleanup.close()
