#include "launcher.h"
#include <errno.h>
#include <fcntl.h>
#include <poll.h>
#include <sched.h>
#include <signal.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/signalfd.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

/* How long after its last output a watched program is looked at, doubling each time. In nanoseconds. */
#define FIRST_LOOK 20000
#define LAST_LOOK 10000000
/* Output is held back this long, so that it mostly leaves in one write with SETTLED. */
#define HOLD_OUTPUT 500000
/* How often a sealed container's folders are measured, at most. In milliseconds. */
#define MEASURE_EVERY 1000

typedef struct {
  pid_t pid;
  int in, out, err;
  int exit_value; /* -1 while it runs */
  Frame unwritten;
  int source; /* of stdin, or -1 */
  bool watched, was_unsure;
  long next_look; /* 0 if there is nothing to look for */
  long long next_measure;
  bool is_too_large;
} Program;

static int signals;

void prepare_signals(void) {
  sigset_t set;
  sigemptyset(&set);
  sigaddset(&set, SIGCHLD);
  sigaddset(&set, SIGTERM);
  sigaddset(&set, SIGPIPE);
  signals = signalfd(-1, &set, SFD_CLOEXEC | SFD_NONBLOCK);
  sigprocmask(SIG_BLOCK, &set, NULL);
}

/* A sender outside the container has no pid in it. Such a SIGTERM is the engine stopping us. */
static void read_signals(void) {
  struct signalfd_siginfo info;
  while (read(signals, &info, sizeof info) > 0) {
    if (info.ssi_signo == SIGTERM && info.ssi_pid == 0) exit(128 + SIGTERM);
  }
}

void await_server(void) {
  flush_frames();
  struct pollfd fds[] = {{STDIN_FILENO, POLLIN, 0}, {signals, POLLIN, 0}};
  poll(fds, 2, -1);
  if (fds[1].revents) read_signals();
  if (fds[0].revents) receive();
}

/* How many processes of this container were killed for memory, or -1 if the kernel does not say. */
static long memory_kills(void) {
  char text[512];
  if (read_text("/sys/fs/cgroup/memory.events", text, sizeof text) <= 0 &&
      read_text("/sys/fs/cgroup/memory/memory.oom_control", text, sizeof text) <= 0)
    return -1;
  char *line = strstr(text, "oom_kill ");
  return line ? atol(line + strlen("oom_kill ")) : -1;
}

static void close_pipe(int *fd) {
  if (*fd >= 0) close(*fd);
  *fd = -1;
}

/* Sets the program up as Docker's init would: its own process group, default signals, and a search of PATH. */
static bool start(Program *program, char **argv, bool has_stdin) {
  int in[2] = {-1, -1}, out[2], err[2];
  if (has_stdin ? pipe2(in, O_CLOEXEC) : (in[0] = open("/dev/null", O_RDWR | O_CLOEXEC)) < 0) return false;
  if (pipe2(out, O_CLOEXEC) || pipe2(err, O_CLOEXEC)) return false;
  sigset_t none;
  sigemptyset(&none);
  volatile int failure = 0;
  pid_t pid = vfork();
  if (pid == 0) {
    dup2(in[0], STDIN_FILENO), dup2(out[1], STDOUT_FILENO), dup2(err[1], STDERR_FILENO);
    setpgid(0, 0);
    sigprocmask(SIG_SETMASK, &none, NULL);
    execvp(argv[0], argv);
    failure = errno;
    _exit(127);
  }
  if (pid < 0) return false;
  close(in[0]), close(out[1]), close(err[1]);
  if (has_stdin) fcntl(in[1], F_SETFL, O_NONBLOCK);
  fcntl(out[0], F_SETFL, O_NONBLOCK), fcntl(err[0], F_SETFL, O_NONBLOCK);
  *program = (Program){.pid = pid, .in = in[1], .out = out[0], .err = err[0], .source = -1, .exit_value = -1};
  errno = failure;
  return failure == 0;
}

/* Says whether there was anything to pass on. */
static bool forward(int *fd, char type) {
  static char bytes[CHUNK];
  if (*fd < 0) return false;
  bool is_gathered = type == STDOUT && gathers_stdout();
  ssize_t count = is_gathered ? gather_stdout(*fd) : read(*fd, bytes, sizeof bytes);
  if (count == 0) close_pipe(fd);
  if (count > 0 && !is_gathered) send_frame(type, bytes, count);
  return count > 0;
}

static void begin_source(Program *program, Frame frame) {
  program->source = open_source(strndupa(frame.bytes, frame.length));
  if (program->source < 0) send_failure("stdin");
  fcntl(program->in, F_SETPIPE_SZ, LARGE_PIPE);
}

/* The pipe gets the file's pages, not a copy. The file itself could be opened again through /proc, and be sought in. */
static bool drain_source(Program *program) {
  while (program->source >= 0) {
    ssize_t count = splice(program->source, NULL, program->in, NULL, LARGE_PIPE, SPLICE_F_NONBLOCK);
    if (count < 0 && errno == EAGAIN) return false;
    if (count < 0 && errno != EPIPE) send_failure("stdin");
    if (count < 0) close_pipe(&program->in);
    if (count <= 0) close_pipe(&program->source);
  }
  return true;
}

/* Writes what the program's stdin takes without blocking. Input for a closed stdin is dropped. */
static void feed(Program *program) {
  Frame *frame = &program->unwritten;
  while (drain_source(program) && (frame->length || take_frame(frame))) {
    if (frame->type == STDIN_COPY && program->in >= 0) begin_source(program, *frame);
    if (frame->type == STDIN_END) close_pipe(&program->in);
    if (frame->type == WATCH) {
      program->watched = frame->bytes[0] == '1';
      program->next_look = program->watched ? FIRST_LOOK : 0;
    }
    ssize_t count = frame->length;
    if (frame->type == STDIN && program->in >= 0) count = write(program->in, frame->bytes, frame->length);
    if (count < 0 && errno == EAGAIN) return;
    if (count < 0) close_pipe(&program->in);
    else frame->bytes += count, frame->length -= count;
  }
}

static void reap(Program *program) {
  read_signals();
  int status;
  for (pid_t pid; (pid = waitpid(-1, &status, WNOHANG)) > 0;) {
    if (pid == program->pid) program->exit_value = WIFEXITED(status) ? WEXITSTATUS(status) : 128 + WTERMSIG(status);
  }
}

static bool is_empty(int pipe) {
  int count = 0;
  return pipe < 0 || (ioctl(pipe, FIONREAD, &count) == 0 && count == 0);
}

/* In the order in which data flows, so that none can slip past between two checks. */
static void look(Program *program) {
  char rest = !program->unwritten.length && is_empty(program->in) ? state_of_processes() : WORKING;
  bool settled = rest == AT_REST && is_empty(program->out) && is_empty(program->err);
  if (settled || (rest == UNSURE && !program->was_unsure)) send_frame(SETTLED, &rest, 1);
  program->was_unsure |= rest == UNSURE;
  program->next_look = settled ? 0 : program->next_look < LAST_LOOK ? program->next_look * 2 : LAST_LOOK;
}

static long long milliseconds(void) {
  struct timespec now;
  clock_gettime(CLOCK_MONOTONIC, &now);
  return now.tv_sec * 1000LL + now.tv_nsec / 1000000;
}

/* The engine does not count what is in volumes. However many files there are, this takes a tenth of the time at most. */
static void measure(Program *program) {
  long long began = milliseconds();
  if (began < program->next_measure) return;
  program->is_too_large = is_over_disk_limit();
  long long pause = 10 * (milliseconds() - began);
  program->next_measure = began + (pause > MEASURE_EVERY ? pause : MEASURE_EVERY);
}

static void supervise(Program *program) {
  program->next_measure = milliseconds() + MEASURE_EVERY;
  while (program->exit_value < 0 && !program->is_too_large) {
    feed(program);
    if (!program->next_look || program->next_look > HOLD_OUTPUT) flush_frames();
    bool blocked = program->unwritten.length || program->source >= 0;
    struct pollfd fds[] = {
        {STDIN_FILENO, blocked ? 0 : POLLIN, 0},
        {blocked ? program->in : -1, POLLOUT, 0},
        {program->out, POLLIN, 0},
        {program->err, POLLIN, 0},
        {signals, POLLIN, 0},
    };
    struct timespec pause = {0, is_sealed ? MEASURE_EVERY * 250000L : program->next_look};
    if (ppoll(fds, 5, pause.tv_nsec ? &pause : NULL, NULL) == 0 && program->next_look) look(program);
    if (is_sealed) measure(program);
    if (fds[0].revents && blocked) exit(0);
    if (fds[0].revents) receive();
    if (fds[3].revents) forward(&program->err, STDERR);
    if (fds[2].revents && forward(&program->out, STDOUT) && program->watched) {
      /* We have often taken the core from the program, just before its next read. */
      sched_yield();
      program->next_look = FIRST_LOOK;
      look(program);
    }
    if (fds[4].revents) reap(program);
  }
}

/* Adds those of the container's variables that the run does not set. */
static void inherit(List *variables) {
  size_t own = variables->count;
  for (char **each = environ; *each; each++) {
    size_t name = strcspn(*each, "=") + 1, i = 0;
    while (i < own && strncmp(variables->items[i], *each, name) != 0) i++;
    if (i == own) append(variables, *each, strlen(*each));
  }
}

void run_program(char **argv, List *variables, bool has_stdin) {
  Program program;
  char **lasting = environ;
  /* The search for the program must use the run's own PATH too. */
  if (variables->count) inherit(variables), environ = variables->items;
  bool has_started = start(&program, argv, has_stdin);
  environ = lasting;
  if (!has_started) return send_failure(argv[0]);
  supervise(&program);

  /* As when a container's first process ends, all others end with it. */
  do kill(-1, SIGKILL);
  while (wait(NULL) > 0);
  /* The next run could see a signal that is still pending. */
  read_signals();
  while (forward(&program.out, STDOUT) | forward(&program.err, STDERR)) continue;
  close_pipe(&program.in), close_pipe(&program.out), close_pipe(&program.err), close_pipe(&program.source);
  end_stdout();

  /* A container in which memory ran out is never used again, so any kill is this run's. */
  long kills = memory_kills();
  char end[] = {program.exit_value, kills < 0 ? 2 : kills > 0, program.is_too_large};
  send_frame(EXITED, end, sizeof end);
}
