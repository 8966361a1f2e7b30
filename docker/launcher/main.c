#include "launcher.h"
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/prctl.h>
#include <unistd.h>

/* One execution, as it is gathered from its frames. */
static List arguments, variables, wanted, to_clean;

static void check_folder(const char *path) {
  if (access(path, F_OK) == 0 && access(path, W_OK | X_OK) != 0) send_failure(path);
}

static void write_hosts(Frame frame) {
  int hosts = open("/etc/hosts", O_WRONLY | O_TRUNC | O_CLOEXEC);
  if (hosts < 0 || !write_all(hosts, frame.bytes, frame.length)) send_failure("/etc/hosts");
  if (hosts >= 0) close(hosts);
}

static void execute(bool has_stdin) {
  char unchanged = !has_replaced_a_file;
  bool was_folder[to_clean.count + 1];
  for (size_t i = 0; i < to_clean.count; i++) {
    unchanged &= !exists(to_clean.items[i], &inputs);
    was_folder[i] = is_folder(to_clean.items[i]) && !is_listed(&inputs, to_clean.items[i]);
  }
  run_program(arguments.items, &variables, has_stdin);
  for (size_t i = 0; i < wanted.count; i++) send_wanted(wanted.items[i]);
  for (size_t i = 0; i < to_clean.count; i++) unchanged &= remove_all(to_clean.items[i], was_folder[i]);
  const char *difference = is_sealed ? restore_container() : NULL;
  char answer[256] = {is_sealed ? !difference : unchanged};
  if (difference) snprintf(answer + 1, sizeof answer - 1, "%s", difference);
  send_frame(DONE, answer, 1 + strlen(answer + 1));
  clear(&arguments), clear(&variables), clear(&wanted), clear(&to_clean), clear(&inputs);
  use_outbox(0);
}

static void handle(Frame frame) {
  if (frame.type == DATA) return put_data(frame);
  /* The rest of a stdin that the program did not read. */
  if (frame.type == STDIN) return;
  static char *text;
  text = memcpy(resize(text, frame.length + 1), frame.bytes, frame.length);
  text[frame.length] = '\0';
  if (frame.type == COPY) return put_copy(text);
  end_file();
  switch (frame.type) {
  case CHECK_FOLDER: check_folder(text); break;
  case HOSTS: write_hosts(frame); break;
  case CHECK_READABLE: check_readable(text); break;
  case VARIABLE: putenv(strdup(text)); break;
  case PING: send_frame(DONE, (char[]){1, VERSION}, 2); break;
  case OPEN_OUTBOX: open_outbox(text); break;
  case CHECK_OUTBOX: check_outbox(text); break;
  case SEAL: seal(text); break;
  case KEEP: keep_blob(text); break;
  case DROP: drop_blob(text); break;
  case MAKE_FOLDER: make_folder(text); break;
  case PUT_FILE: put_file(text); break;
  case EXECUTABLE: make_executable(text); break;
  case PUT_LINK: put_link(text, text + strlen(text) + 1); break;
  case USE_OUTBOX: use_outbox(strtoull(text, NULL, 10)); break;
  case ARGUMENT: append(&arguments, frame.bytes, frame.length); break;
  case RUN_VARIABLE: append(&variables, frame.bytes, frame.length); break;
  case WANT: append(&wanted, frame.bytes, frame.length); break;
  case CLEAN: append(&to_clean, frame.bytes, frame.length); break;
  case RUN:
    /* After a failure the server removes the container. The program must not start on half its inputs meanwhile. */
    if (!has_failed_input) execute(*text == '1');
    break;
  default: break;
  }
}

int main(int count, char **words) {
  if (count == 3 && !strcmp(words[1], "single-1")) return run_single(words[2]);
  /* Ending a run kills every process in reach, which outside a container would be all of the user's. */
  if (getpid() != 1) {
    fputs("The dockwps launcher runs only as process 1 of a container.\n", stderr);
    return 2;
  }
  /* Shuts /proc/1/fd and ptrace, so that no program can read or forge frames, or reach the outbox or a kept blob. */
  prctl(PR_SET_DUMPABLE, 0);
  prepare_signals();
  for (Frame frame;;) {
    if (take_frame(&frame)) handle(frame);
    else await_server();
  }
}
