/* Speed yardstick for connectomes under the threshold rule at n = 3: one core, whole rows in vectors.
 * Like yardstick.c, it has none of the product's duties, and its weights have only 30 bits.
 *   cc -O3 -march=native connectome_yardstick.c -o connectome -lm
 *   ./connectome MATRIX nodes threshold lambda recovery clusters steps [seed]
 * prints: F  largest_cluster  second_cluster  steps_per_second
 * MATRIX is symmetric and in plain text. Each node's incoming weights are scaled to a sum of 1. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <time.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif

#ifdef __AVX512F__
#define LANES 16
#else
#define LANES 8
#endif
#define MOST_WORDS 128
typedef uint64_t u64;
typedef int32_t vec __attribute__((vector_size(4 * LANES)));

static inline u64 above(vec sums, int32_t limit) {
#if defined __AVX512F__
  return _mm512_cmpgt_epi32_mask((__m512i)sums, _mm512_set1_epi32(limit));
#elif defined __AVX2__
  return _mm256_movemask_ps((__m256)(sums > limit));
#else
  u64 bits = 0;
  for (int i = 0; i < LANES; i++) bits |= (u64)(sums[i] > limit) << i;
  return bits;
#endif
}
static u64 state = 1;
static inline u64 misses(double scale) { /* failures before a success, for scale = 1 / ln(1 - chance) */
  u64 z = state += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9, z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return log(((int64_t)((z ^ z >> 31) >> 11) + 0.5) * 0x1p-53) * scale;
}

int main(int argc, char **argv) {
  if (argc < 8) return 2;
  if (argc > 8) state = atol(argv[8]);
  int nodes = atoi(argv[2]), words = (nodes + 63) / 64, clusters = atoi(argv[6]);
  int32_t steps = atof(argv[7]), limit = atof(argv[3]) * 0x1p30;
  double between = 1 / log1p(-atof(argv[4])), late = 1 / log1p(-atof(argv[5]));
  double *matrix = malloc(8L * nodes * nodes), *strength = calloc(nodes, 8);
  FILE *file = fopen(argv[1], "r");
  if (!file || words > MOST_WORDS) return 2;
  for (long at = 0; at < (long)nodes * nodes; at++) {
    if (fscanf(file, "%lf", matrix + at) != 1) return 2;
    strength[at % nodes] += matrix[at];
  }
  /* For each word of 64 targets, the weights from all sources lie together. */
  int32_t *weight = aligned_alloc(64, 256L * words * nodes), *ready = aligned_alloc(64, 256 * words);
  u64 *joined = calloc((long)nodes * words, 8), stimulus = misses(between), spikes = 0, first_sum = 0, second_sum = 0;
  memset(weight, 0, 256L * words * nodes);
  for (int i = 0; i < 64 * words; i++) ready[i] = i < nodes ? 0 : INT32_MAX;
  for (long i = 0; i < nodes; i++)
    for (long j = 0; j < nodes; j++)
      if (matrix[i * nodes + j] > 0) {
        weight[(j / 64 * nodes + i) * 64 + j % 64] = matrix[i * nodes + j] / strength[j] * 0x1p30;
        joined[i * words + j / 64] |= 1ull << j % 64;
      }
  int *spiking = malloc(4 * nodes), *queue = malloc(4 * nodes), count = 0;
  clock_t began = clock();
  for (int32_t t = 0; t < steps; t++) {
    u64 fire[MOST_WORDS];
    for (int w = 0; w < words; w++) {
      vec sums[64 / LANES] = {0};
      for (int k = 0; k < count; k++)
        for (int v = 0; v < 64 / LANES; v++) sums[v] += ((vec *)(weight + ((long)w * nodes + spiking[k]) * 64))[v];
      fire[w] = 0;
      for (int v = 0; v < 64 / LANES; v++) fire[w] |= above(sums[v], limit) << v * LANES;
    }
    for (; stimulus < (u64)nodes; stimulus += 1 + misses(between)) fire[stimulus / 64] |= 1ull << stimulus % 64;
    stimulus -= nodes, count = 0;
    for (int w = 0; w < words; w++) {
      for (int v = 0; v < 64 / LANES; v++) fire[w] &= ~(above(((vec *)(ready + 64 * w))[v], t) << v * LANES);
      for (u64 bits = fire[w]; bits; bits &= bits - 1) spiking[count++] = 64 * w + __builtin_ctzll(bits);
    }
    for (int k = 0; k < count; k++) ready[spiking[k]] = t + 3 + misses(late);
    spikes += count;
    int first = 0, second = 0; /* flood each cluster, and stop once no spiking node is left */
    for (int k = 0, left = clusters ? count : 0; left; k++) {
      if (!(fire[spiking[k] / 64] >> spiking[k] % 64 & 1)) continue;
      int size = 1;
      queue[0] = spiking[k], fire[spiking[k] / 64] ^= 1ull << spiking[k] % 64;
      for (int at = 0; at < size && size < left; at++)
        for (int w = 0; w < words; w++) {
          u64 found = fire[w] & joined[(long)queue[at] * words + w];
          for (fire[w] ^= found; found; found &= found - 1) queue[size++] = 64 * w + __builtin_ctzll(found);
        }
      left -= size;
      if (size > second) second = size < first ? size : first;
      if (size > first) first = size;
    }
    first_sum += first, second_sum += second;
  }
  printf("%.7g %.7g %.7g %.4g\n", (double)spikes / nodes / steps, (double)first_sum / steps, (double)second_sum / steps,
         (double)steps * CLOCKS_PER_SEC / (clock() - began));
}
