/* Proves after each run that a sealed container is as it was. The root is read-only, so all that is left to look at is
   each writable mount (folders.c), this process, and what the kernel keeps for the container. */
#include "launcher.h"
#include <errno.h>
#include <linux/magic.h>
#include <mntent.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/msg.h>
#include <sys/resource.h>
#include <sys/sem.h>
#include <sys/shm.h>
#include <sys/statfs.h>
#include <sys/statvfs.h>
#include <sys/syscall.h>
#include <unistd.h>

/* What a program of the same user can change from outside, and the next one would inherit or could read. */
typedef struct {
  int priority;
  long io_priority;
  char scheduling[64];
  cpu_set_t cores;
  struct rlimit limits[RLIM_NLIMITS];
  int segments, queues, semaphores;
  long sockets, closing_connections, flow_labels;
} State;

static State first;
static bool has_own_network;
bool is_sealed;
uint64_t disk_limit;

static long number_after(const char *text, const char *word) {
  const char *at = strstr(text, word);
  return at ? atol(at + strlen(word)) : -1;
}

static void read_state(State *state) {
  memset(state, 0, sizeof *state);
  state->priority = getpriority(PRIO_PROCESS, 0);
  state->io_priority = syscall(SYS_ioprio_get, 1, 0);
  syscall(SYS_sched_getattr, 0, state->scheduling, sizeof state->scheduling, 0);
  sched_getaffinity(0, sizeof state->cores, &state->cores);
  for (int resource = 0; resource < RLIM_NLIMITS; resource++) getrlimit(resource, &state->limits[resource]);

  struct shm_info segments = {0};
  struct msginfo queues = {0};
  struct seminfo semaphores = {0};
  shmctl(0, SHM_INFO, (struct shmid_ds *)&segments);
  msgctl(0, MSG_INFO, (struct msqid_ds *)&queues);
  semctl(0, 0, SEM_INFO, &semaphores);
  state->segments = segments.used_ids, state->queues = queues.msgpool, state->semaphores = semaphores.semusz;

  /* A connection that is closing shows its addresses, a socket can outlive its process inside a message, and an IPv6
     flow label lingers. */
  char text[512];
  if (!has_own_network || read_text("/proc/net/sockstat", text, sizeof text) <= 0) return;
  state->sockets = number_after(text, "sockets: used ");
  state->closing_connections = number_after(text, " tw ");
  state->flow_labels = read_text("/proc/net/ip6_flowlabel", text, sizeof text);
}

static bool is_writable(const char *path) {
  struct statvfs info;
  return statvfs(path, &info) == 0 && !(info.f_flag & ST_RDONLY);
}

/* What is written to these is no file that could be looked at afterwards. */
static bool is_kernels(const char *path) {
  struct statfs info;
  bool is_below = (!strncmp(path, "/proc", 5) && (!path[5] || path[5] == '/')) || !strncmp(path, "/sys/", 5);
  return is_below && (statfs(path, &info) != 0 || info.f_type != TMPFS_MAGIC);
}

/* The mounts are asked of the kernel, so that none is missed that the image or the engine has added. */
static const char *remember_mounts(void) {
  static List places;
  FILE *table = setmntent("/proc/self/mounts", "re");
  if (!table) return "/proc/self/mounts";
  for (struct mntent *mount; (mount = getmntent(table));) {
    /* Podman leaves /proc writable. All in it is root's, this process too, but for the program's own processes. */
    if (geteuid() != 0 && !strcmp(mount->mnt_dir, "/proc")) continue;
    if (is_writable(mount->mnt_dir) && !is_listed(&places, mount->mnt_dir))
      append(&places, mount->mnt_dir, strlen(mount->mnt_dir));
  }
  endmntent(table);
  for (size_t i = 0; i < places.count; i++) {
    const char *path = places.items[i];
    errno = EPERM;
    if (!path[1] || is_kernels(path) || !remember_folder(path)) return path;
  }
  return NULL;
}

void seal(const char *request) {
  has_own_network = request[0] == '1';
  disk_limit = strtoull(request + 1, NULL, 10);
  const char *obstacle = remember_mounts();
  if (obstacle) return send_failure(obstacle);
  read_state(&first);
  is_sealed = true;
  send_frame(DONE, "\1", 1);
}

/* Gives what could not be restored, or NULL. */
const char *restore_container(void) {
  State now;
  read_state(&now);
  if (memcmp(&now, &first, offsetof(State, segments))) return "the settings of process 1";
  if (memcmp(&now, &first, offsetof(State, sockets))) return "System V IPC";
  if (memcmp(&now, &first, sizeof now)) return "a connection that is still closing, or another socket";
  return restore_folders();
}
