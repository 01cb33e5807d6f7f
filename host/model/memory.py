"""The limits on size, checked before anything large is allocated."""

from pathlib import Path

from ..errors import InputError

MAX_CUSTOMERS = 30_000
# With a table of all pairs. The warp kernel keeps 4 bytes a node of a tour in 48 KiB.
MAX_TABLED = 12_000
BYTES_PER_PAIR = 32  # At most two float64 matrices, their int32 copies, and one temporary.
SMALL = 128 << 20  # Needs below this are not worth a look at the system.


def check_size(customers: int, most: int = MAX_CUSTOMERS) -> None:
    if customers > most:
        raise InputError(f"{customers:,} customers are more than the limit of {most:,}")


def check_table(customers: int) -> None:
    """Refuse tables of all pairs that are beyond their limit, or beyond this machine's memory."""
    check_size(customers, MAX_TABLED)
    check_memory(BYTES_PER_PAIR * (customers + 1) ** 2, f"{customers:,} customers")


def check_memory(needed: int, what: str) -> None:
    if needed > SMALL and needed > (usable := usable_memory()):
        raise InputError(
            f"{what} need about {needed / 1e9:.1f} GB of memory, "
            f"but only {usable / 1e9:.1f} GB can be had"
        )


def usable_memory() -> int:
    """Bytes that this process holds or can still get, within its container's and its own limit."""
    import psutil

    process = psutil.Process()
    limits = [psutil.virtual_memory().available + process.memory_info().rss]
    if hasattr(psutil, "RLIMIT_AS") and (limit := process.rlimit(psutil.RLIMIT_AS)[0]) > 0:
        limits.append(limit)
    for name in ("memory.max", "memory/memory.limit_in_bytes"):
        path = Path("/sys/fs/cgroup", name)
        if path.exists() and (text := path.read_text().strip()).isdigit():
            limits.append(int(text))
    return int(min(limits))


def check_pairs(nodes: int, trucks: int) -> None:
    """Refuse a table of who may serve whom that is beyond this machine's memory."""
    check_memory(4 * nodes * trucks, f"{trucks:,} trucks with stops of their own")
