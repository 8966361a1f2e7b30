/* Tells from /proc whether a resident program has finished its answer: a delimiter alone does not prove that. */
#include "launcher.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/syscall.h>
#include <unistd.h>

/* In rising order of what it says about the thread's process. */
typedef enum { PAUSING, WAITING_FOR_OTHERS, WAITING_FOR_INPUT, HIDDEN, BUSY } Activity;

ssize_t read_text(const char *path, char *text, size_t capacity) {
  int fd = open(path, O_RDONLY | O_CLOEXEC);
  if (fd < 0) return -1;
  ssize_t count = read(fd, text, capacity - 1);
  close(fd);
  text[count > 0 ? count : 0] = '\0';
  return count;
}

static Activity thread_activity(const char *path) {
  char text[256];
  long call;
  unsigned long first, second;
  if (read_text(path, text, sizeof text) <= 0) return errno == EPERM || errno == EACCES ? HIDDEN : BUSY;
  if (sscanf(text, "%ld %lx %lx", &call, &first, &second) != 3) return BUSY;
  switch (call) {
#ifdef SYS_poll
  case SYS_poll:
#endif
  case SYS_ppoll: return second ? WAITING_FOR_INPUT : PAUSING;
#ifdef SYS_select
  case SYS_select:
#endif
  case SYS_pselect6: return first ? WAITING_FOR_INPUT : PAUSING;
#ifdef SYS_epoll_wait
  case SYS_epoll_wait:
#endif
  case SYS_epoll_pwait:
  case SYS_read:
  case SYS_readv:
  case SYS_recvfrom:
  case SYS_recvmsg:
  case SYS_splice:
  case SYS_sendfile: return WAITING_FOR_INPUT;
  case SYS_wait4:
  case SYS_waitid:
  case SYS_rt_sigsuspend:
  case SYS_rt_sigtimedwait:
  case SYS_futex:
  case -1: return WAITING_FOR_OTHERS; /* -1 is in no call: a child that has ended */
  default: return PAUSING;
  }
}

static Activity process_activity(const char *pid) {
  char path[600];
  snprintf(path, sizeof path, "/proc/%s/task", pid);
  DIR *threads = opendir(path);
  if (!threads) return BUSY;
  Activity most = PAUSING;
  for (struct dirent *thread; most != BUSY && (thread = readdir(threads));) {
    if (thread->d_name[0] == '.') continue;
    snprintf(path, sizeof path, "/proc/%s/task/%s/syscall", pid, thread->d_name);
    Activity activity = thread_activity(path);
    if (activity > most) most = activity;
  }
  closedir(threads);
  return most;
}

/* At rest, no process computes or sleeps, and at least one waits for input. */
Rest state_of_processes(void) {
  static DIR *processes;
  if (!processes && !(processes = opendir("/proc"))) return UNSURE;
  rewinddir(processes);
  bool seen[BUSY] = {false};
  for (struct dirent *process; (process = readdir(processes));) {
    if (atoi(process->d_name) <= 1) continue;
    Activity activity = process_activity(process->d_name);
    if (activity == BUSY) return WORKING;
    seen[activity] = true;
  }
  if (seen[HIDDEN]) return UNSURE;
  return !seen[WAITING_FOR_INPUT] ? WORKING : seen[PAUSING] ? UNSURE : AT_REST;
}
