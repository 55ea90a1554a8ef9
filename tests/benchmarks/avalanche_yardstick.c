/* Speed yardstick for avalanches from one spike on an endless square or cubic lattice.
 *   cc -O3 -march=native avalanche_yardstick.c -o avalanche -lm
 *   ./avalanche d n p trials max_steps [seed]      prints: mean_size  its_error  share_cut_off  spikes_per_second
 * On stderr, at each step t that is a power of two: t, the share still alive, and the mean spikes a trial.
 * The first spike is at t = 0. The torus has a side of 4,096 or 512; an avalanche must stay well inside it. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>

typedef uint64_t u64;
typedef uint32_t u32;
static u64 s[4];
static inline u64 next(void) { /* xoshiro256++ */
  u64 sum = s[0] + s[3], out = (sum << 23 | sum >> 41) + s[0], t = s[1] << 17;
  s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= t, s[3] = s[3] << 45 | s[3] >> 19;
  return out;
}

int main(int argc, char **argv) {
  if (argc < 6) return 2;
  int d = atoi(argv[1]), bits = d == 2 ? 12 : 9;
  u32 n = atoi(argv[2]), longest = atof(argv[5]), cells = 1u << d * bits, base = 0;
  u64 trials = atof(argv[4]), chance = atof(argv[3]) * 0x1p32, x = argc > 6 ? atoi(argv[6]) : 1;
  for (int i = 0; i < 4; i++) {
    u64 z = x += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9, z = (z ^ z >> 27) * 0x94d049bb133111eb, s[i] = z ^ z >> 31;
  }
  /* Time runs on from trial to trial, so the lattice seldom needs clearing. Rows are joined as a helix. */
  u32 *ready = calloc(cells, 4), *spiking = malloc(4ul * cells), *coming = malloc(4ul * cells);
  u32 stride[3] = {1, (1u << bits) + 17, (1u << 2 * bits) + 1041};
  double *alive = calloc(longest + 1, 8), *active = calloc(longest + 1, 8), sum = 0, squares = 0;
  clock_t began = clock();
  for (u64 trial = 0; trial < trials; trial++) {
    if (base > 4e9 - longest - n) memset(ready, 0, 4ul * cells), base = 0;
    u32 count = 1, t = 0;
    double size = 0;
    spiking[0] = cells / 2, ready[cells / 2] = base + n;
    for (; count; t++) {
      alive[t]++, active[t] += count, size += count;
      if (t == longest) break;
      u32 fired = 0, time = base + t + 1;
      for (u32 k = 0; k < count; k++)
        for (int axis = 0; axis < d; axis++) {
          u64 coins = next();
          for (int side = 0; side < 2; side++, coins >>= 32) {
            u32 j = (spiking[k] + (side ? stride[axis] : -stride[axis])) & (cells - 1);
            u32 fires = ((u32)coins < chance) & (ready[j] <= time);
            coming[fired] = j, fired += fires, ready[j] ^= (ready[j] ^ (time + n)) & -fires;
          }
        }
      u32 *spare = spiking;
      spiking = coming, coming = spare, count = fired;
    }
    base += t + n, sum += size, squares += size * size;
  }
  double mean = sum / trials, seconds = (double)(clock() - began) / CLOCKS_PER_SEC;
  for (u32 t = 1; t <= longest; t *= 2) fprintf(stderr, "%u %.6g %.6g\n", t, alive[t] / trials, active[t] / trials);
  printf("%.9g %.3g %.6g %.4g\n", mean, sqrt((squares / trials - mean * mean) / trials), alive[longest] / trials, sum / seconds);
}
