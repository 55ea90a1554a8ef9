/* Speed yardstick for networks: one core, work only where a spike or a stimulus is.
 * Like yardstick.c, it has none of the product's duties.
 *   cc -O3 -march=native network_yardstick.c -o network -lm
 *   ./network NETWORK n lambda p recovery burn_in steps [seed]      prints: F  spikes_per_second
 * NETWORK is random:N:K (N·K/2 random pairs), or a file of undirected edges "a b weight", numbered from 0.
 * An edge transmits with chance p·weight. The last refractory state is left with chance `recovery`. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

typedef uint64_t u64;
typedef uint32_t u32;
static u64 s[4];
static inline u64 next(void) { /* xoshiro256++ */
  u64 sum = s[0] + s[3], out = (sum << 23 | sum >> 41) + s[0], t = s[1] << 17;
  s[2] ^= s[0], s[3] ^= s[1], s[1] ^= s[2], s[0] ^= s[3], s[2] ^= t, s[3] = s[3] << 45 | s[3] >> 19;
  return out;
}
static void seed(u64 x) {
  for (int i = 0; i < 4; i++) {
    u64 z = x += 0x9e3779b97f4a7c15;
    z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9, z = (z ^ z >> 27) * 0x94d049bb133111eb, s[i] = z ^ z >> 31;
  }
}
static inline double uniform(void) { return ((int64_t)(next() >> 11) + 0.5) * 0x1p-53; }
/* Failures before a success, for scale = 1 / ln(1 - chance). */
static inline u64 misses(double scale) {
  double count = scale == 0 ? 0 : log(uniform()) * scale;
  return (int64_t)(count < 0x1p62 ? count : 0x1p62);
}
static double scale_of(double chance) { return chance >= 1 ? 0 : chance > 0 ? 1 / log1p(-chance) : -1e300; }

int main(int argc, char **argv) {
  if (argc < 8) return 2;
  u32 n = atoi(argv[2]), burn_in = atof(argv[6]), steps = atof(argv[7]), nodes = 0;
  double lambda = atof(argv[3]), p = atof(argv[4]), recovery = atof(argv[5]), size, degree;
  struct { u32 a, b; float weight; } *edge = 0;
  u64 edges = 0;
  seed(0);
  if (sscanf(argv[1], "random:%lf:%lf", &size, &degree) == 2) {
    nodes = size, edges = size * degree / 2, edge = malloc(edges * sizeof *edge);
    for (u64 e = 0; e < edges; e++) edge[e].a = uniform() * nodes, edge[e].b = uniform() * nodes, edge[e].weight = 1;
  } else {
    FILE *file = fopen(argv[1], "r");
    if (!file) return 2;
    for (u64 room = 0;; edges++) {
      if (edges == room) edge = realloc(edge, (room = 2 * room + 64) * sizeof *edge);
      if (fscanf(file, "%u %u %f", &edge[edges].a, &edge[edges].b, &edge[edges].weight) != 3) break;
      nodes = fmax(nodes, 1 + fmax(edge[edges].a, edge[edges].b));
    }
  }
  u32 *start = calloc(nodes + 2, 4), *ready = calloc(nodes, 4), *reached = malloc(8 * edges + 4 * nodes + 4);
  u32 *spiking = malloc(4 * nodes + 4), count = 0;
  struct { u32 target, limit; } *link = malloc(16 * edges + 8); /* it transmits if 31 random bits are below the limit */
  for (u64 e = 0; e < edges; e++) start[edge[e].a + 2]++, start[edge[e].b + 2]++;
  for (u32 i = 2; i < nodes + 2; i++) start[i] += start[i - 1];
  for (u64 e = 0; e < edges; e++) {
    u32 there = start[edge[e].a + 1]++, back = start[edge[e].b + 1]++;
    link[there].target = edge[e].b, link[back].target = edge[e].a;
    link[there].limit = link[back].limit = fmin(1, p * edge[e].weight) * 0x1p31;
  }
  seed(argc > 8 ? atoi(argv[8]) : 1);
  double between = scale_of(lambda), late = scale_of(recovery);
  u64 stimulus = misses(between), spikes = 0;
  clock_t began = 0;
  for (u32 t = 0; t < burn_in + steps; t++) {
    if (t == burn_in) began = clock(), spikes = 0;
    u64 hits = 0;
    for (u32 k = 0; k < count; k++) {
      if (k + 16 < count) __builtin_prefetch(start + spiking[k + 16]), __builtin_prefetch(link + start[spiking[k + 8]]);
      for (u32 e = start[spiking[k]], end = start[spiking[k] + 1]; e < end; e += 2) {
        u64 coins = next();
        reached[hits] = link[e].target, hits += (coins & 0x7fffffff) < link[e].limit;
        reached[hits] = link[e + 1].target, hits += (coins >> 33 < link[e + 1].limit) & (e + 1 < end);
      }
    }
    for (; stimulus < nodes; stimulus += 1 + misses(between)) reached[hits++] = stimulus;
    stimulus -= nodes, count = 0;
    for (u64 k = 0; k < hits; k++) {
      u32 j = reached[k], rests = ready[j] <= t;
      spiking[count] = j, count += rests, ready[j] ^= (ready[j] ^ (t + n)) & -rests;
    }
    if (recovery < 1) for (u32 k = 0; k < count; k++) ready[spiking[k]] += misses(late);
    spikes += count;
  }
  printf("%.9g %.4g\n", (double)spikes / nodes / steps, (double)spikes * CLOCKS_PER_SEC / (clock() - began));
}
