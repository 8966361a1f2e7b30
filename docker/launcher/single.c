/* One run with no server at the other end, as on a Slurm node. Everything passes through files in one folder, so that
   no shell and no container runner sees the program's arguments or variables. src/runtime/slurm/control.ts has the
   other half. */
#include "launcher.h"
#include <dirent.h>
#include <errno.h>
#include <fcntl.h>
#include <limits.h>
#include <poll.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

typedef struct {
  const char *name;
  int pipe, file;
  long long left;
} Stream;

static int folder;
static char report[PATH_MAX + 200];

/* The first cause stands. */
static void note(const char *kind, const char *subject, const char *reason) {
  if (!*report) snprintf(report, sizeof report, "%s %.4000s%s%s", kind, subject, reason ? ": " : "", reason ? reason : "");
}

static long long now_ms(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec * 1000LL + time.tv_nsec / 1000000;
}

/* It may hold secrets, so it is removed at once. */
static List take_request(void) {
  List words = {0};
  FILE *file = fdopen(openat(folder, "request", O_RDONLY | O_CLOEXEC), "r");
  char *word = NULL;
  for (size_t size = 0; file && getdelim(&word, &size, '\0', file) > 0;) append(&words, word, strlen(word));
  if (file) fclose(file);
  unlinkat(folder, "request", 0);
  return words;
}

/* Orphans become our children, so this reaches every process that the program has left. */
static void end_children(void) {
  do {
    DIR *processes = opendir("/proc");
    for (struct dirent *entry; processes && (entry = readdir(processes));) {
      pid_t pid = atoi(entry->d_name);
      siginfo_t info;
      if (pid > 0 && waitid(P_PID, pid, &info, WEXITED | WNOHANG | WNOWAIT) == 0) kill(pid, SIGKILL);
    }
    if (processes) closedir(processes);
  } while (wait(NULL) > 0);
}

/* Gives false at the stream's end, or if the run must stop. */
static bool pass_on(Stream *stream) {
  static char bytes[CHUNK];
  ssize_t count = read(stream->pipe, bytes, sizeof bytes);
  if (count <= 0) return false;
  if ((stream->left -= count) < 0) note("large", stream->name, NULL);
  else if (!write_all(stream->file, bytes, count)) note("unwritten", stream->name, strerror(errno));
  return !*report;
}

/* Pipes, since a program that opens /dev/stdout would empty a file. */
static pid_t start(const char *directory, char **argv, Stream *streams) {
  int ends[3][2], input = openat(folder, "stdin", O_RDONLY | O_CLOEXEC);
  for (int i = 0; i < 3; i++) (void)!pipe2(ends[i], O_CLOEXEC);
  pid_t pid = input < 0 || chdir(directory) ? -1 : fork();
  if (pid < 0) return note("unstarted", input < 0 ? "stdin" : directory, strerror(errno)), pid;
  if (pid == 0) {
    sigset_t none;
    sigemptyset(&none);
    sigprocmask(SIG_SETMASK, &none, NULL);
    setsid();
    dup2(input, 0), dup2(ends[0][1], 1), dup2(ends[1][1], 2);
    execvp(argv[0], argv);
    (void)!write(ends[2][1], &errno, sizeof errno);
    _exit(127);
  }
  for (int i = 0; i < 3; i++) close(ends[i][1]);
  for (int i = 0; i < 2; i++) streams[i].pipe = ends[i][0];
  int failure;
  if (read(ends[2][0], &failure, sizeof failure) > 0) note("unstarted", argv[0], strerror(failure));
  return pid;
}

static void run(List request) {
  char **words = request.items;
  long long deadline = now_ms() + atoll(words[0]);
  Stream streams[2] = {{"stdout", -1, -1, atoll(words[1])}, {"stderr", -1, -1, atoll(words[2])}};
  for (int i = 0; i < 2; i++) streams[i].file = openat(folder, streams[i].name, O_WRONLY | O_CREAT | O_CLOEXEC, 0600);
  int variables = atoi(words[4]), status = 0;
  /* Slurm names the job's GPUs in it. */
  char *gpus = getenv("CUDA_VISIBLE_DEVICES");
  clearenv();
  if (gpus) setenv("CUDA_VISIBLE_DEVICES", gpus, 1);
  for (int i = 0; i < variables; i++) putenv(words[5 + i]);

  /* As process 1 it would ignore the SIGTERM with which Slurm cancels a job. */
  sigset_t heeded;
  sigemptyset(&heeded), sigaddset(&heeded, SIGCHLD), sigaddset(&heeded, SIGTERM);
  signal(SIGCHLD, SIG_DFL);
  sigprocmask(SIG_BLOCK, &heeded, NULL);
  int exits = signalfd(-1, &heeded, SFD_CLOEXEC);
  pid_t program = start(words[3], words + 5 + variables, streams);
  struct pollfd watched[3] = {{streams[0].pipe, POLLIN, 0}, {streams[1].pipe, POLLIN, 0}, {exits, POLLIN, 0}};
  for (bool has_ended = false; !has_ended && !*report;) {
    long long left = deadline - now_ms();
    if (left <= 0) note("late", "", NULL);
    else if (poll(watched, 3, left > 60000 ? 60000 : left) <= 0) continue;
    for (int i = 0; i < 2; i++)
      if (watched[i].revents && !pass_on(&streams[i])) watched[i].fd = -1;
    struct signalfd_siginfo info;
    if (!*report && watched[2].revents && read(exits, &info, sizeof info) > 0 && info.ssi_signo == SIGTERM) note("stopped", "", NULL);
    for (int pid, each; (pid = waitpid(-1, &each, WNOHANG)) > 0;)
      if (pid == program) has_ended = true, status = each;
  }
  end_children();
  for (int i = 0; i < 2; i++) {
    while (!*report && pass_on(&streams[i])) continue;
    /* A network file system may report a full disk only now. */
    if (close(streams[i].file)) note("unwritten", streams[i].name, strerror(errno));
  }
  char value[12];
  snprintf(value, sizeof value, "%d", WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status));
  note("exit", value, NULL);
}

int run_single(const char *path) {
  folder = open(path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  List request = take_request();
  if (request.count < 6 || request.count < 6 + strtoul(request.items[4], NULL, 10)) {
    fprintf(stderr, "The dockwps launcher found no request in %s.\n", path);
    return 2;
  }
  prctl(PR_SET_CHILD_SUBREAPER, 1);
  prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0);
  run(request);
  /* The program could reach this folder too. */
  unlinkat(folder, "report", 0);
  int file = openat(folder, "report", O_WRONLY | O_CREAT | O_EXCL, 0600);
  if (file >= 0 && write_all(file, report, strlen(report)) && close(file) == 0) return 0;
  perror("The dockwps launcher could not write its report");
  return 1;
}
