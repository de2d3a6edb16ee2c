"""How much of a file was decoded and how much was lost, and whether that calls for a warning or a refusal."""

from dataclasses import dataclass

# Joined MP3 files lose a packet or two to the tags at each seam, which is not worth a warning.
_HARMLESS_PACKETS, _HARMLESS_LOSS = 2, 0.01
_SECONDS_TO_TRUST = 3.0  # of a file whose packets mostly fail


@dataclass
class DecodeStats:
    """A decoder fills in one for each range, and their sum is that of the file."""

    skipped: float = 0.0  # seconds, by seeking
    decoded: float = 0.0  # seconds
    packets: int = 0
    lost: int = 0  # packets
    is_cut_off: bool = False
    warning: str | None = None  # the first about the file's layout

    @property
    def position(self) -> float:
        """The time in seconds of the next sample."""
        return self.skipped + self.decoded

    @property
    def is_damaged(self) -> bool:
        return self.is_cut_off or self.lost > max(_HARMLESS_PACKETS, _HARMLESS_LOSS * self.packets)

    @property
    def is_unusable(self) -> bool:
        if self.lost > self.packets / 2:
            return self.decoded < _SECONDS_TO_TRUST
        return self.is_cut_off and not self.position

    def add(self, other: "DecodeStats") -> None:
        self.skipped += other.skipped
        self.decoded += other.decoded
        self.packets += other.packets
        self.lost += other.lost
        self.is_cut_off |= other.is_cut_off
        self.warning = self.warning or other.warning

    def forget_losses(self) -> None:
        self.packets, self.lost, self.is_cut_off = 0, 0, False
