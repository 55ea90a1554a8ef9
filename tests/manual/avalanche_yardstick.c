/* A plain program for avalanches on a square or a cubic lattice, on one core.
 *   avalanche_yardstick dimensions states p trials max_steps
 * It prints the mean size and the spikes a second. Its lattice is a fixed array of 2^24 or 2^27
 * cells with screw boundaries, which an avalanche must not span. */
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

int main(int argc, char **argv) {
  if (argc != 6) return 2;
  const int dimensions = atoi(argv[1]);
  const uint32_t states = atoi(argv[2]), max_steps = atof(argv[5]), chance = atof(argv[3]) * 0x1p32;
  const int64_t trials = atof(argv[4]);
  const uint32_t mask = (1u << (dimensions == 2 ? 24 : 27)) - 1, side = dimensions == 2 ? 4133 : 521;
  const uint32_t moves[6] = {1, -1, side, -side, side * side + 48, -side * side - 48};
  uint32_t *rests_from = calloc(mask + 1, 4), *queue = malloc(4 << 24), now = 1;
  int64_t spikes = 0;
  const clock_t start = clock();
  for (int64_t trial = 0; trial < trials; trial++, now += states) {
    uint32_t head = 0, tail = 1; /* a ring of 2^24 spiking cells */
    queue[0] = 0, rests_from[0] = now + states;
    for (uint32_t step = 0; head != tail && step < max_steps; step++) {
      now++;
      for (const uint32_t last = tail; head != last; head++)
        for (int way = 0; way < 2 * dimensions; way++) {
          const uint32_t cell = (queue[head & 0xffffff] + moves[way]) & mask, before = rests_from[cell];
          const uint32_t fires = (before <= now) & ((uint32_t)random_word() < chance);
          queue[tail & 0xffffff] = cell;
          tail += fires;
          rests_from[cell] = before + fires * (now + states - before);
        }
    }
    spikes += tail;
  }
  printf("%.9g %.4g\n", 1.0 * spikes / trials, 1.0 * spikes * CLOCKS_PER_SEC / (clock() - start));
}
