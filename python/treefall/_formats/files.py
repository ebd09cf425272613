"""Writing a file so that nothing is lost: not its content, its links, its owner or its mode."""

import contextlib
import errno
import os
import re
import stat

from treefall._errors import UsageError

_DESCRIPTOR = re.compile(r"(?:/dev|/proc/(?P<process>\d+)(?:/task/\d+)?)/fd/(?P<number>\d+)")


def descriptor_link(path: str) -> re.Match[str] | None:
    """Tell whether a path such as /dev/stdout stands for an open file, and not for a name."""
    # As many links as Linux follows.
    for _ in range(40):
        folder, name = os.path.split(path)
        path = os.path.join(os.path.realpath(folder), name)
        if found := _DESCRIPTOR.fullmatch(path):
            return found
        if not os.path.islink(path):
            break
        path = os.path.join(os.path.dirname(path), os.readlink(path))
    return None


def write_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Replace an ordinary file as a whole or not at all, and write through to anything else."""
    name = os.fspath(path)
    try:
        if link := descriptor_link(name):
            # Our own descriptor keeps its position, which the shell shares.
            is_ours = link["process"] in (None, os.path.basename(os.path.realpath("/proc/self")))
            with open(os.dup(int(link["number"])), "wb") if is_ours else open(name, "ab") as stream:
                stream.write(data)
        elif not _replace(os.path.realpath(name), data):
            with open(name, "wb") as stream:
                stream.write(data)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", error)
        raise UsageError(f"{name}: cannot be written ({cause}); check the path") from error


def _replace(path: str, data: bytes) -> bool:
    """Return False, having changed nothing, if a new file cannot take the place of the old."""
    old = os.stat(path) if os.path.exists(path) else None
    if old and (not stat.S_ISREG(old.st_mode) or old.st_nlink > 1):
        return False
    # In the same folder, since only a rename within one file system is atomic.
    temporary = os.path.join(os.path.dirname(path), f".treefall-{os.urandom(8).hex()}.tmp")
    try:
        with open(temporary, "xb") as file:
            if old:
                _copy_rights(path, old, temporary)
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(temporary, path)
    except OSError as error:
        # The file or its folder is someone else's, or the file is mounted by itself.
        if old and error.errno in (errno.EACCES, errno.EPERM, errno.EBUSY, errno.EROFS):
            return False
        raise
    finally:
        with contextlib.suppress(OSError):
            os.unlink(temporary)
    return True


def _copy_rights(path: str, old: os.stat_result, new: str) -> None:
    made = os.stat(new)
    if (made.st_uid, made.st_gid) != (old.st_uid, old.st_gid):
        os.chown(new, old.st_uid, old.st_gid)
    os.chmod(new, stat.S_IMODE(old.st_mode))
    # Access control lists are among the extended attributes, which not every system has.
    with contextlib.suppress(OSError, AttributeError):
        for key in os.listxattr(path):
            os.setxattr(new, key, os.getxattr(path, key))
