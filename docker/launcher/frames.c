#include "launcher.h"
#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define HEADER 5

static char *incoming;
static size_t capacity, taken, received;
static char outgoing[2 * CHUNK];
static size_t unsent;

void *resize(void *memory, size_t size) {
  memory = realloc(memory, size);
  if (!memory) exit(1);
  return memory;
}

/* The frame's bytes last until the next receive(). */
bool take_frame(Frame *frame) {
  if (received - taken < HEADER) return false;
  uint32_t length;
  memcpy(&length, incoming + taken + 1, sizeof length);
  length = ntohl(length);
  if (received - taken - HEADER < length) return false;
  *frame = (Frame){incoming[taken], incoming + taken + HEADER, length};
  taken += HEADER + length;
  return true;
}

/* When the server is gone we exit, which ends the container. */
void receive(void) {
  if (taken) memmove(incoming, incoming + taken, received - taken);
  received -= taken;
  taken = 0;
  if (capacity < received + CHUNK) incoming = resize(incoming, capacity = received + 2 * CHUNK);
  ssize_t count = read(STDIN_FILENO, incoming + received, capacity - received);
  if (count <= 0) exit(0);
  received += count;
}

bool write_all(int fd, const char *bytes, size_t length) {
  while (length) {
    ssize_t count = write(fd, bytes, length);
    if (count < 0) return false;
    bytes += count;
    length -= count;
  }
  return true;
}

void flush_frames(void) {
  if (!write_all(STDOUT_FILENO, outgoing, unsent)) exit(0);
  unsent = 0;
}

/* The payload is at most CHUNK bytes. */
void send_frame(char type, const void *bytes, size_t length) {
  if (unsent + HEADER + length > sizeof outgoing) flush_frames();
  uint32_t written_length = htonl(length);
  outgoing[unsent] = type;
  memcpy(outgoing + unsent + 1, &written_length, sizeof written_length);
  if (length) memcpy(outgoing + unsent + HEADER, bytes, length);
  unsent += HEADER + length;
}

void send_failure(const char *subject) {
  char text[1024];
  snprintf(text, sizeof text, "%.800s: %s", subject, strerror(errno));
  send_frame(FAILURE, text, strlen(text));
}

void append(List *list, const char *bytes, size_t length) {
  char *copy = resize(NULL, length + 1);
  memcpy(copy, bytes, length);
  copy[length] = '\0';
  list->items = resize(list->items, (list->count + 2) * sizeof *list->items);
  list->items[list->count++] = copy;
  list->items[list->count] = NULL;
}

void clear(List *list) {
  while (list->count) free(list->items[--list->count]);
}

bool is_listed(const List *list, const char *item) {
  for (size_t i = 0; i < list->count; i++) {
    if (strcmp(list->items[i], item) == 0) return true;
  }
  return false;
}
