#ifndef OVERLAP_SEARCH_H
#define OVERLAP_SEARCH_H

#include <stdint.h>

#include "contact_map.h"

#define UNALIGNED (-1)

typedef struct {
  int overlap;
  int *partner; /* For each residue of the first map, one of the second or UNALIGNED. */
} Alignment;

/* The best order-preserving alignment found. It holds only residues that have a shared contact. */
Alignment search_overlap(ContactMap a, ContactMap b, uint64_t seed, int restarts);

#endif
