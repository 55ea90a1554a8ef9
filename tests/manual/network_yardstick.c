/* A plain program for the transmission rule on a random network, on one core.
 *   network_yardstick random:N:K states stimulus p recovery burn_in steps
 * It prints F and the spikes a second. It visits only spiking and stimulated nodes, but keeps no
 * tally by node, and its counts depend on the order in which it works. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static uint64_t weyl = 1;

static inline uint64_t random_word(void) { /* Wang Yi's wyrand */
  weyl += 0xa0761d6478bd642f;
  __uint128_t product = (__uint128_t)weyl * (weyl ^ 0xe7037ed1a0b428db);
  return (uint64_t)(product >> 64) ^ (uint64_t)product;
}

static inline int64_t failures(double log_of_failure) {
  return log(((random_word() >> 12) + 0.5) * 0x1p-52) / log_of_failure;
}

int main(int argc, char **argv) {
  double size, degree;
  if (argc != 8 || sscanf(argv[1], "random:%lf:%lf", &size, &degree) != 2) return 2;
  const int64_t nodes = size, ends = 2 * (int64_t)(size * degree / 2), states = atoi(argv[2]);
  const double unstimulated = log1p(-atof(argv[3])), unrecovered = log1p(-atof(argv[5]));
  const uint64_t chance = atof(argv[4]) * 0x1p32;
  const int64_t burn_in = atof(argv[6]), steps = atof(argv[7]);

  uint32_t *drawn = malloc(4 * ends), *target = malloc(4 * ends), *row = calloc(nodes + 1, 4);
  for (int64_t end = 0; end < ends; end++) row[drawn[end] = random_word() % nodes]++;
  for (int64_t node = 0; node < nodes; node++) row[node + 1] += row[node];
  for (int64_t end = 0; end < ends; end++) target[--row[drawn[end]]] = drawn[end ^ 1];

  uint32_t *rests_from = calloc(nodes, 4), *spiking = calloc(nodes + 32, 4);
  uint32_t *excited = malloc(4 * (ends + nodes + 1));
  int64_t active = 0, spikes = 0, next_stimulus = failures(unstimulated);
  clock_t start = 0;
  for (int64_t step = 0; step < burn_in + steps; step++) {
    if (step == burn_in) spikes = 0, start = clock();
    int64_t listed = 0;
    for (int64_t at = 0; at < active; at++) {
      __builtin_prefetch(&row[spiking[at + 24]]);
      __builtin_prefetch(&target[row[spiking[at + 12]]]);
      for (uint32_t edge = row[spiking[at]], last = row[spiking[at] + 1]; edge < last; edge++) {
        excited[listed] = target[edge];
        listed += (random_word() >> 32) < chance;
      }
    }
    for (; next_stimulus < nodes; next_stimulus += 1 + failures(unstimulated))
      excited[listed++] = next_stimulus;
    next_stimulus -= nodes;
    active = 0;
    for (int64_t at = 0; at < listed; at++) {
      const uint32_t node = excited[at], before = rests_from[node];
      spiking[active] = node;
      active += before <= step;
      rests_from[node] = before + (before <= step) * (step + states - before);
    }
    for (int64_t at = 0; isfinite(unrecovered) && at < active; at++)
      rests_from[spiking[at]] += failures(unrecovered);
    spikes += active;
  }
  printf("%.9g %.4g\n", (double)spikes / nodes / steps, 1.0 * spikes * CLOCKS_PER_SEC / (clock() - start));
}
