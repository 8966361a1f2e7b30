/* A heuristic for the maximum contact map overlap.
 *
 * Overlap is quadratic in the aligned pairs, so a climb makes it linear: each pair of residues is scored by the contacts
 * it would share under the recent alignments, and dynamic programming finds the next alignment under those scores.
 * Scores are integers, so that a seed gives the same result on every processor. */
#include "overlap_search.h"

#include <stdlib.h>
#include <string.h>

enum {
  VOTE = 256,           /* The score for one shared contact. Older votes fade by halves. */
  PATIENCE = 2,         /* Steps without gain that end a climb. */
  FEWEST_KICKS = 1,     /* For each refinement. */
  MOST_KICKS = 100,
  KICK_BUDGET = 100000, /* In pairs of residues: small maps are cheap, and get more kicks. */
};

/* The partners of residue r on one side of it are list[start[r]] up to list[start[r + 1]]. */
typedef struct {
  int *start, *list;
} Neighbours;

typedef struct {
  ContactMap a, b;
  Neighbours in_a[2], in_b[2]; /* Earlier partners, and later ones. */
  size_t cells;
  int *score, *total;
  Alignment current;
  uint64_t random;
} Search;

static int larger(int x, int y) { return x > y ? x : y; }
static int smaller(int x, int y) { return x < y ? x : y; }

/* A linear congruential generator, of which only the high bits are good. */
static int random_below(Search *s, int limit) {
  s->random = s->random * 6364136223846793005u + 1442695040888963407u;
  return (s->random >> 32) * limit >> 32;
}

static Neighbours neighbours_of(ContactMap map, int later) {
  Neighbours n = {allocate(map.residues + 1, sizeof(int)), allocate(map.count, sizeof(int))};
  for (int c = 0; c < map.count; c++) n.start[later ? map.contacts[c].low : map.contacts[c].high]++;
  for (int r = 0; r < map.residues; r++) n.start[r + 1] += n.start[r];
  for (int c = map.count - 1; c >= 0; c--) {
    Contact each = map.contacts[c];
    n.list[--n.start[later ? each.low : each.high]] = later ? each.high : each.low;
  }
  return n;
}

static int is_shared(const Search *s, const int *partner, Contact contact) {
  int low = partner[contact.low], high = partner[contact.high];
  if (low == UNALIGNED) return 0;
  for (int n = s->in_b[1].start[low]; n < s->in_b[1].start[low + 1]; n++) {
    if (s->in_b[1].list[n] == high) return 1;
  }
  return 0;
}

static int *score_of(Search *s, int i, int j) { return &s->score[(size_t)i * s->b.residues + j]; }

static void clear_scores(Search *s) { memset(s->score, 0, s->cells * sizeof(int)); }

/* Rewards each pair that would share a contact with the pair (i, j). */
static void vote(Search *s, int i, int j) {
  for (int side = 0; side < 2; side++) {
    Neighbours a = s->in_a[side], b = s->in_b[side];
    for (int p = a.start[i]; p < a.start[i + 1]; p++) {
      int *row = score_of(s, a.list[p], 0);
      for (int q = b.start[j], end = b.start[j + 1]; q < end; q++) row[b.list[q]] += VOTE;
    }
  }
}

/* Makes the order-preserving alignment with the highest sum of scores the current one. */
static void align_by_scores(Search *s) {
  int rows = s->a.residues, columns = s->b.residues, *partner = s->current.partner;
  size_t width = columns + 1;
  for (int i = 0; i < rows; i++) {
    const int *above = s->total + i * width, *score = score_of(s, i, 0);
    int *row = s->total + (i + 1) * width;
    for (int j = 0, best = 0; j < columns; j++) {
      row[j + 1] = best = larger(best, larger(above[j + 1], above[j] + score[j]));
    }
    partner[i] = UNALIGNED;
  }
  for (int i = rows, j = columns; i > 0 && j > 0;) {
    const int *here = s->total + i * width + j, *above = here - width;
    if (*here == above[-1] + *score_of(s, i - 1, j - 1)) partner[--i] = --j;
    else if (*here == *above) i--;
    else j--;
  }
  s->current.overlap = 0;
  for (int c = 0; c < s->a.count; c++) s->current.overlap += is_shared(s, partner, s->a.contacts[c]);
}

static void keep_unless_worse(const Search *s, Alignment *best, Alignment candidate) {
  if (candidate.overlap < best->overlap) return;
  best->overlap = candidate.overlap;
  memcpy(best->partner, candidate.partner, s->a.residues * sizeof(int));
}

static void climb(Search *s, Alignment *best) {
  for (int peak = -1, idle = 0; idle < PATIENCE; idle++) {
    align_by_scores(s);
    keep_unless_worse(s, best, s->current);
    if (s->current.overlap > peak) peak = s->current.overlap, idle = -1;
    for (size_t cell = 0, cells = s->cells; cell < cells; cell++) s->score[cell] >>= 1;
    for (int i = 0; i < s->a.residues; i++) {
      if (s->current.partner[i] != UNALIGNED) vote(s, i, s->current.partner[i]);
    }
  }
}

/* Scores two residues by their contacts of about the same reach along the chain. */
static void start_from_surroundings(Search *s, int slack) {
  clear_scores(s);
  for (int c = 0; c < s->a.count; c++) {
    Contact x = s->a.contacts[c];
    int reach = x.high - x.low;
    for (int d = 0; d < s->b.count; d++) {
      Contact y = s->b.contacts[d];
      if (abs(y.high - y.low - reach) * 100 > reach * slack) continue;
      *score_of(s, x.low, y.low) += VOTE / (1 + slack / 4);
      *score_of(s, x.high, y.high) += VOTE / (1 + slack / 4);
    }
  }
}

/* Lets a band around a random diagonal vote. At least half of the shorter map lies on it. */
static void start_from_diagonal(Search *s) {
  int rows = s->a.residues, columns = s->b.residues, half = smaller(rows, columns) / 2;
  int shift = half - rows + random_below(s, rows + columns - 2 * half + 1), radius = random_below(s, 1 + half / 8);
  clear_scores(s);
  for (int i = 0; i < rows; i++) {
    for (int j = larger(0, i + shift - radius); j < smaller(columns, i + shift + radius + 1); j++) vote(s, i, j);
  }
}

/* Starts from a good alignment with a random stretch of it moved sideways, or with a random contact forced into it. */
static void kick(Search *s, Alignment from) {
  int rows = s->a.residues, first = random_below(s, rows), last = random_below(s, rows);
  int shift = random_below(s, 9) - 4;
  clear_scores(s);
  for (int i = 0; i < rows; i++) {
    if (from.partner[i] == UNALIGNED) continue;
    int is_moved = first <= last ? first <= i && i <= last : first <= i || i <= last;
    int j = from.partner[i] + (is_moved ? shift : 0);
    if (j >= 0 && j < s->b.residues) vote(s, i, j);
  }
  if (random_below(s, 2)) {
    Contact x = s->a.contacts[random_below(s, s->a.count)], y = s->b.contacts[random_below(s, s->b.count)];
    *score_of(s, x.low, y.low) += 16 * VOTE;
    *score_of(s, x.high, y.high) += 16 * VOTE;
  }
}

static int is_perfect(const Search *s, Alignment alignment) {
  return alignment.overlap == smaller(s->a.count, s->b.count);
}

static void refine(Search *s, Alignment *alignment) {
  int kicks = smaller(MOST_KICKS, FEWEST_KICKS + KICK_BUDGET / s->cells);
  for (int k = 0; k < kicks && !is_perfect(s, *alignment); k++) {
    kick(s, *alignment);
    climb(s, alignment);
  }
}

static Alignment empty_alignment(int residues) {
  Alignment alignment = {0, allocate(residues, sizeof(int))};
  for (int i = 0; i < residues; i++) alignment.partner[i] = UNALIGNED;
  return alignment;
}

static Alignment without_idle_pairs(const Search *s, Alignment full) {
  Alignment kept = empty_alignment(s->a.residues);
  for (int c = 0; c < s->a.count; c++) {
    Contact contact = s->a.contacts[c];
    if (!is_shared(s, full.partner, contact)) continue;
    kept.overlap++;
    kept.partner[contact.low] = full.partner[contact.low];
    kept.partner[contact.high] = full.partner[contact.high];
  }
  return kept;
}

Alignment search_overlap(ContactMap a, ContactMap b, uint64_t seed, int restarts) {
  Search s = {
      .a = a,
      .b = b,
      .in_a = {neighbours_of(a, 0), neighbours_of(a, 1)},
      .in_b = {neighbours_of(b, 0), neighbours_of(b, 1)},
      .cells = (size_t)a.residues * b.residues,
      .current = empty_alignment(a.residues),
      .random = seed,
  };
  s.score = allocate(s.cells, sizeof(int));
  s.total = allocate(s.cells + a.residues + b.residues + 1, sizeof(int));
  Alignment best = empty_alignment(a.residues), local = empty_alignment(a.residues);
  for (int restart = 0; restart < restarts && !is_perfect(&s, best); restart++) {
    if (restart < 3) start_from_surroundings(&s, 10 * restart);
    else start_from_diagonal(&s);
    local.overlap = -1;
    climb(&s, &local);
    refine(&s, &local);
    keep_unless_worse(&s, &best, local);
    refine(&s, &best);
  }
  return without_idle_pairs(&s, best);
}
