#ifndef CONTACT_MAP_H
#define CONTACT_MAP_H

#include <stddef.h>

/* Residues count from 0 here, and from 1 in files. */
typedef struct {
  int low, high;
} Contact;

typedef struct {
  int residues, count;
  Contact *contacts; /* Sorted, each once. */
} ContactMap;

/* Ends the program with a message if the file is no contact map. `role` is "first" or "second". */
ContactMap read_contact_map(const char *path, const char *role);

int compare_contacts(const void *a, const void *b);

_Noreturn void fail(const char *format, ...) __attribute__((format(printf, 1, 2)));

/* Zeroed memory, or the end of the program. */
void *allocate(size_t count, size_t size);

#endif
