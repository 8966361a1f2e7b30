# Usage, as root in namespaces of its own: newer-engine.sh TREE FOLDER ENGINE
# Runs an engine of Debian 13 from TREE. Its socket and its state are in FOLDER, and it sees the folder around that.
set -eu
tree=$1 folder=$2 engine=$3
shared=$(dirname "$folder")
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

# Several engines run from one tree, and none may change it.
mkdir "$folder/root" "$folder/changes" "$folder/overlay" "$folder/state"
mount -t overlay -o "lowerdir=$tree,upperdir=$folder/changes,workdir=$folder/overlay" tree "$folder/root"
cd "$folder/root"
mkdir -p ".$shared" old proc sys dev
mount -t proc proc proc
mount --rbind /sys sys
mount --rbind /dev dev
mount --bind "$shared" ".$shared"
pivot_root . old
cd /
umount -l /old
mount --make-rshared /
ip link set lo up

printf 'root:x:0:0::/root:/bin/sh\nresearcher:x:1000:1000::%s:/bin/sh\n' "$folder/state" >/etc/passwd
printf 'root:x:0:\nresearcher:x:1000:\n' >/etc/group
echo researcher:100000:65536 | tee /etc/subuid >/etc/subgid
echo '127.0.0.1 localhost' >/etc/hosts
echo 'nameserver 127.0.0.1' >/etc/resolv.conf
# Without systemd or the right to raise limits, and with cgroups of both versions, which crun refuses.
cat >/etc/containers/containers.conf <<SETTINGS
[containers]
default_ulimits = ["nofile=8192:8192", "nproc=4096:4096"]
[engine]
runtime = "runc"
cgroup_manager = "cgroupfs"
events_logger = "file"
SETTINGS

socket=unix://$folder/state/engine.sock
podman="podman --root $folder/state/images system service --time 0 $socket"
case $engine in
docker)
  echo '{"features": {"containerd-snapshotter": true}}' >"$folder/daemon.json"
  set -- dockerd --host "$socket" --data-root "$folder/state/images" --config-file "$folder/daemon.json" \
    --bridge none --iptables=false --ip-forward=false
  ;;
podman) set -- $podman ;;
rootless-podman)
  mkdir -p /run/user/1000
  chown 1000:1000 /run/user/1000 "$folder/state"
  set -- setpriv --reuid 1000 --regid 1000 --clear-groups env HOME="$folder/state" XDG_RUNTIME_DIR=/run/user/1000 $podman
  ;;
esac
exec catatonit -- "$@"
