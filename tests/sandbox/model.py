"""What the manual promises of a folder of policy, in few enough lines to be plainly right.

It knows nothing of how the daemon works. Where the manual leaves a choice, it allows each.
"""

from dataclasses import dataclass, field

# What a file says of a key: a revision from 1 up, or one of these.
REMOVE, BAD = "remove", "bad"
Entry = int | str
Content = dict[str, Entry]

WIFI = ("north", "south")
UPLINK = "uplink"
NETWORKS = (*WIFI, UPLINK)
CA, EPHEMERAL, RESTRICTED = "ca", "ephemeral", "restricted"

NAMES = ("10.onc", "20.onc", "30.onc")


@dataclass
class Folder:
    """The policy of the device, or of one user."""

    owner: str | None
    # None for a file that cannot be read.
    files: dict[str, Content | None] = field(default_factory=dict)
    # What each file last said. That outlives the file while another cannot be read.
    said: dict[str, Content] = field(default_factory=dict)
    # Entries that a later file has overridden. What it said may have moved to where a fault is.
    outranked: set[tuple[str, str, Entry]] = field(default_factory=set)

    @property
    def is_broken(self) -> bool:
        return None in self.files.values()

    def settle(self) -> None:
        """The daemon has seen the files."""
        before = {(name, key, entry) for name, content in self.said.items()
                  for key, entry in content.items() if name < self.find_last(key)}
        self.outranked = self.outranked | before if self.is_broken else set()
        if not self.is_broken:
            self.said.clear()
        self.said.update({name: content for name, content in self.files.items()
                          if content is not None})

    def find_last(self, key: str) -> str | None:
        return max((name for name, content in self.said.items() if key in content), default=None)

    def mentions(self, key: str) -> bool:
        return any(key in content for content in self.said.values())

    def allowed(self, key: str, before: Entry | None) -> set[Entry | None]:
        """What may be in force now that `before` was. None stands for nothing."""
        allowed: set[Entry | None] = set()
        for name in sorted(self.said, reverse=True):
            entry = self.said[name].get(key)
            if entry == BAD:
                allowed |= {before, None}
            elif entry is not None:
                allowed.add(None if entry == REMOVE else entry)
                if (name, key, entry) in self.outranked:
                    allowed.add(before)
                if name in self.files:
                    return allowed
        # What no file names may have moved into the one that cannot be read.
        return allowed | {before if self.is_broken else None}

    def removes(self, key: str) -> bool:
        """Whether the last word on it is surely a removal."""
        last = self.find_last(key)
        return last in self.files and self.said[last][key] == REMOVE
