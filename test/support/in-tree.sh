# Usage, as root in namespaces of its own: in-tree.sh TREE FOLDER SERVICE UID
# Runs an engine or a Slurm of Debian 13 from TREE, for the user UID. Its state is in FOLDER, and it sees the folder around that.
set -eu
tree=$1 folder=$2 service=$3 user=$4
shared=$(dirname "$folder")
export PATH=/usr/sbin:/usr/bin:/sbin:/bin

# Several services run from one tree, and none may change it.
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

printf 'root:x:0:0::/root:/bin/sh\nresearcher:x:%s:1000::%s:/bin/sh\n' "$user" "$folder/state" >/etc/passwd
printf 'root:x:0:\ntty:x:5:\nresearcher:x:1000:\n' >/etc/group
echo researcher:100000:65536 | tee /etc/subuid >/etc/subgid
echo "127.0.0.1 localhost $(uname -n)" >/etc/hosts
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

mkdir -p /run/user
chown "$user:1000" /run/user "$folder/state"
socket=unix://$folder/state/engine.sock
podman="podman --root $folder/state/images system service --time 0 $socket"
case $service in
docker)
  echo '{"features": {"containerd-snapshotter": true}}' >"$folder/daemon.json"
  set -- dockerd --host "$socket" --data-root "$folder/state/images" --config-file "$folder/daemon.json" \
    --bridge none --iptables=false --ip-forward=false
  ;;
podman) set -- $podman ;;
rootless-podman)
  set -- setpriv --reuid "$user" --regid 1000 --clear-groups env HOME="$folder/state" XDG_RUNTIME_DIR=/run/user $podman
  ;;
slurm)
  # With 127.0.0.1 alone, Slurm cannot resolve even that.
  ip address add 127.0.0.2/8 dev lo
  mkdir -p /run/munge /etc/munge /etc/slurm /var/spool/slurmd /var/spool/slurmctld /var/log/munge /var/lib/munge
  (umask 077 && head -c 1024 /dev/urandom >/etc/munge/munge.key)
  cp "$folder"/*.conf /etc/slurm/
  for name in slurmctld slurmd slurmstepd; do ln -s "$name-wlm" "/usr/sbin/$name"; done
  set -- sh -c 'munged --force && slurmctld && exec slurmd -D -N "$0"' "$(cat "$folder/node")"
  ;;
esac
exec catatonit -- "$@"
