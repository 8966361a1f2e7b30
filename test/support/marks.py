"""Leaves the marks that the arguments name, or with none prints all that a mark could show in."""

import ctypes
import fcntl
import json
import os
import resource
import signal
import socket
import struct
import subprocess
import sys

libc = ctypes.CDLL(None, use_errno=True)
FOLDERS = ["/work", "/work/deep", "/tmp", "/var/tmp", os.environ["HOME"], "/volume", "/out", "/dev/shm", "/dev/mqueue"]
ELSEWHERE = ["/", "/etc", "/usr/lib", "/dev", "/dev/pts", "/proc", "/sys", "/sys/fs/cgroup", "/run"]
ELSEWHERE += ["/.dockwps", "/.dockwps-in", "/.dockwps-out"]
FILES = ["/work/deep/kept", "/volume/kept", "/etc/hosts", "/etc/hostname", "/dev/null", "/dev/pts/ptmx", "/proc/kcore"]
PLACES = FOLDERS + ELSEWHERE + FILES
GET_FLAGS, SET_FLAGS, NO_DUMP = 0x80086601, 0x40086602, 0x40
FLOW_LABELS = 32
IOPRIO_SET = {"x86_64": 251, "aarch64": 30}[os.uname().machine]


def attempt(action, *arguments):
    try:
        return action(*arguments)
    except OSError:
        return None


def everywhere(places, action):
    return lambda: [attempt(action, place) for place in places]


def write(path, text="mark"):
    with open(path, "a") as file:
        file.write(text)


def flags(path, added=0):
    fd = os.open(path, os.O_RDONLY | os.O_DIRECTORY)
    value = struct.unpack("l", fcntl.ioctl(fd, GET_FLAGS, bytes(8)))[0]
    if added:
        fcntl.ioctl(fd, SET_FLAGS, struct.pack("l", value | added))
    return value


def closed_folder(place):
    os.makedirs(f"{place}/closed/inner")
    write(f"{place}/closed/inner/mark")
    os.chmod(f"{place}/closed/inner", 0)
    os.chmod(f"{place}/closed", 0)


def deep_folders():
    for _ in range(300):
        os.mkdir("d")
        os.chdir("d")


def many_files():
    for index in range(1000):
        write(f"/work/a-long-name-that-fills-the-folder-{index}")


def closing_connection():
    server = socket.create_server(("127.0.0.1", 4711))
    client = socket.create_connection(("127.0.0.1", 4711))
    other = server.accept()[0]
    client.close()
    other.close()


def socket_in_flight():
    listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    listener.bind("\0mark")
    socket.send_fds(sender(listener), [b"mark"], [listener.fileno()])


def flow_label():
    request = struct.pack("16s4sBBHHH4x", socket.inet_pton(socket.AF_INET6, "::1"), b"\0\0\x47\x11", 0, 255, 1, 0, 0)
    socket.socket(socket.AF_INET6, socket.SOCK_DGRAM).setsockopt(socket.IPPROTO_IPV6, FLOW_LABELS, request)


def sender(listener):
    other = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
    other.connect(listener.getsockname())
    return other


MARKS = {
    "files": everywhere(FOLDERS + ELSEWHERE, lambda place: write(f"{place}/mark", "")),
    "links": everywhere(FOLDERS + ELSEWHERE, lambda place: os.symlink("/usr", f"{place}/link")),
    "closed folders": everywhere(FOLDERS, closed_folder),
    "times of folders": everywhere(FOLDERS + ELSEWHERE, lambda place: os.utime(place, (4711, 4711))),
    "a daemon": lambda: subprocess.Popen(["sleep", "4711"], start_new_session=True, stdout=subprocess.DEVNULL),
    "a signal": lambda: os.kill(1, signal.SIGPIPE),
    "/proc/1": everywhere(["oom_score_adj", "coredump_filter"], lambda name: write(f"/proc/1/{name}", "1")),
    "a message queue": lambda: libc.mq_open(b"/mark", os.O_CREAT, 0o600, None),
    "reading": everywhere(FILES[:2], lambda place: open(place).read()),
    "content": everywhere(FILES[:4], write),
    "a removal": everywhere(FILES[:2], os.remove),
    "a renaming": lambda: os.rename("/work/deep", "/work/other"),
    "times of files": everywhere(FILES, lambda place: os.utime(place, (4711, 4711))),
    "modes of files": everywhere(FILES[:-1], lambda place: os.chmod(place, 0o647)),
    "modes of folders": everywhere(FOLDERS, lambda place: os.chmod(place, 0o747)),
    "attributes of files": everywhere(FILES, lambda place: os.setxattr(place, "user.mark", b"1")),
    "attributes of folders": everywhere(FOLDERS + ELSEWHERE, lambda place: os.setxattr(place, "user.mark", b"1")),
    "flags of folders": everywhere(FOLDERS, lambda place: flags(place, NO_DUMP)),
    "the size of a folder": many_files,
    "deep folders": deep_folders,
    "shared memory": lambda: libc.shmget(4711, 1, 0o1600),
    "a System V queue": lambda: libc.msgget(4711, 0o1600),
    "a semaphore": lambda: libc.semget(4711, 1, 0o1600),
    "priority": lambda: os.setpriority(os.PRIO_PROCESS, 1, 7),
    "I/O priority": lambda: libc.syscall(IOPRIO_SET, 1, 1, 3 << 13),
    "scheduling": lambda: os.sched_setscheduler(1, os.SCHED_BATCH, os.sched_param(0)),
    "affinity": lambda: os.sched_setaffinity(1, [min(os.sched_getaffinity(1))]),
    "limits": lambda: resource.prlimit(1, resource.RLIMIT_NOFILE, (4711, 4711)),
    "a closing connection": closing_connection,
    "a socket in flight": socket_in_flight,
    "a flow label": flow_label,
}


def facts_of(path):
    info = os.lstat(path)
    is_folder = os.path.isdir(path)
    return {
        "mode": info.st_mode,
        "size": None if path == "/proc" else info.st_size,
        "is dated": 4711 in (info.st_atime, info.st_mtime),
        "attributes": attempt(os.listxattr, path),
        "flags": attempt(flags, path),
        "names": attempt(lambda: sorted(name for name in os.listdir(path) if not name.isdigit())) if is_folder else None,
    }


def lines(path):
    with open(path) as file:
        return file.read().splitlines()


def look():
    return {
        **{place: attempt(facts_of, place) for place in PLACES},
        **{path: lines(path)[1:] for path in ["/proc/sysvipc/shm", "/proc/sysvipc/msg", "/proc/sysvipc/sem"]},
        **{path: attempt(lines, path) for path in ["/proc/self/oom_score_adj", "/proc/self/coredump_filter"]},
        "sockets": lines("/proc/net/tcp")[1:] + lines("/proc/net/unix")[1:],
        "flow labels": attempt(lines, "/proc/net/ip6_flowlabel"),
        "pending": [line for line in lines("/proc/1/status") if "Pnd" in line],
        "processes": sum(name.isdigit() for name in os.listdir("/proc")),
        "priority": os.getpriority(os.PRIO_PROCESS, 0),
        "I/O priority": libc.syscall(IOPRIO_SET + 1, 1, 0),
        "scheduling": os.sched_getscheduler(0),
        "affinity": sorted(os.sched_getaffinity(0)),
        "limits": resource.getrlimit(resource.RLIMIT_NOFILE),
    }


if sys.argv[1:] == ["names"]:
    print(json.dumps(list(MARKS)))
elif sys.argv[1:]:
    print(json.dumps([attempt(MARKS[name]) and None for name in sys.argv[1:]]))
else:
    print(json.dumps(look()))
