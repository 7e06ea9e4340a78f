"""What a release consists of: the tarball, a clone and the Debian packages in dist/."""

import os
import tempfile
from pathlib import Path

import pytest

import lab
from lab import onc, run

JOBS = f"-j{len(os.sched_getaffinity(0))}"
LONG = 3600


def released(pattern):
    found = list((lab.SOURCE / "dist").glob(pattern))
    assert len(found) == 1, f"dist/ should hold one {pattern}: run ./quickstart package"
    return found[0]


def tracked_files():
    if not (lab.SOURCE / ".git").exists():
        pytest.skip("this is not a git checkout")
    return run("git", "ls-files", "-z", cwd=lab.SOURCE).stdout.split("\0")[:-1]


@pytest.fixture
def elsewhere():
    with tempfile.TemporaryDirectory(prefix="oncd-") as folder:
        yield Path(folder)


def check_main_job(tree):
    """Builds the tree, and has its daemon apply a file to NetworkManager."""
    policy = onc.write(tree.parent / "far.onc",
                       onc.document(onc.wifi("Far away", Passphrase="long enough")))
    shown = run(tree / "quickstart", "demo", policy, cwd="/", timeout=LONG).stdout
    status, profiles = shown.split("$ oncctl status")[1].split("$ nmcli")
    assert "Far away" in status and "applied" in status
    assert "Far away" in profiles and " wifi " in profiles


def test_distcheck():
    made = run("make", JOBS, "distcheck", "DISTCHECK_CONFIGURE_FLAGS=CFLAGS=-O0", "XZ_OPT=-0",
               cwd=lab.BUILD, timeout=LONG)
    assert "archives ready for distribution" in made.stdout


def test_tarball_leaves_out_no_file():
    names = run("tar", "-tf", released("oncd-*.tar.xz")).stdout.splitlines()
    packed = {name.partition("/")[2] for name in names}
    assert set(tracked_files()) - packed == {".gitignore"}


def test_tarball_does_the_main_job(elsewhere):
    run("tar", "-C", elsewhere, "-xf", released("oncd-*.tar.xz"))
    (tree,) = elsewhere.iterdir()
    check_main_job(tree)


def test_clone_does_the_main_job(elsewhere):
    tracked_files()
    run("git", "clone", "--quiet", lab.SOURCE, elsewhere / "oncd")
    check_main_job(elsewhere / "oncd")


@pytest.mark.parametrize("options, replaced", [([], True), (["--disable-wiping-free"], False)])
def test_replacing_free_can_be_configured_off(elsewhere, options, replaced):
    run(lab.SOURCE / "configure", *options, cwd=elsewhere)
    run("make", "daemon/base/wipe.o", cwd=elsewhere)
    assert (" T free\n" in run("nm", elsewhere / "daemon/base/wipe.o").stdout) == replaced


def test_lintian_finds_no_error():
    run("lintian", "--fail-on", "error", released("oncd_*.deb"),
        *[released(f"oncd-{name}_*.deb") for name in ("common", "desktop", "editor")], timeout=LONG)


def test_only_the_desktop_needs_gtk_and_the_editor_needs_no_daemon():
    def dependencies(package):
        return run("dpkg-deb", "--field", released(f"{package}_*.deb"), "Depends").stdout

    assert "libgtk" in dependencies("oncd-desktop")
    assert "libnm0" in dependencies("oncd")
    for package in "oncd", "oncd-common":
        assert "libgtk" not in dependencies(package) and "libadwaita" not in dependencies(package)
    for package in "oncd-editor", "oncd-common":
        names = {item.split()[0] for item in dependencies(package).split(",")}
        assert not names & {"oncd", "oncd-desktop", "network-manager"}
    assert "oncd-common" in dependencies("oncd") and "oncd-common" in dependencies("oncd-editor")
