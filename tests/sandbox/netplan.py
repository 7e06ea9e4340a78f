"""The steps by which Ubuntu's NetworkManager stores a profile, taken with the real libnetplan."""

import ctypes
import ctypes.util
import sys
from pathlib import Path

FOLDER = Path("/etc/netplan")
RUNTIME_PROFILE_DIR = Path("/run/NetworkManager/system-connections")


def write_yaml(keyfile):
    library = ctypes.CDLL(ctypes.util.find_library("netplan"))
    for name in "parser_new", "state_new", "state_iterator_next":
        getattr(library, f"netplan_{name}").restype = ctypes.c_void_p
    parser = ctypes.c_void_p(library.netplan_parser_new())
    state = ctypes.c_void_p(library.netplan_state_new())
    iterator = ctypes.c_void_p()
    assert library.netplan_parser_load_keyfile(parser, keyfile.encode(), None)
    assert library.netplan_state_import_parser_results(state, parser, None)
    library.netplan_state_iterator_init(state, ctypes.byref(iterator))
    definition = ctypes.c_void_p(library.netplan_state_iterator_next(ctypes.byref(iterator)))
    assert library.netplan_netdef_write_yaml(state, definition, None, None)


# In a process of its own, as the library logs through GLib and keeps state.
if __name__ == "__main__":
    write_yaml(sys.argv[1])
