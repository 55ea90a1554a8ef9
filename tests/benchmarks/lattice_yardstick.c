/* Speed yardstick for the square (d = 2) and cubic (d = 3) torus: one core, in the CPU's widest vectors.
 * Like yardstick.c, it has none of the product's duties.
 *   cc -O3 -march=native lattice_yardstick.c -o lattice -lm
 *   ./lattice d side n lambda p burn_in steps [seed [lit]]      prints: F  cell_updates_per_second
 * The side is a multiple of 512. With `lit`, each cell starts in state 1 with chance 1/8, else at rest;
 * the rate is then also printed, on stderr, at each step that is a power of two. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>
#ifdef __AVX2__
#include <immintrin.h>
#endif
#if defined __AVX512F__ /* a vector wider than the CPU's would be spilt to memory */
#define LANES 8
#elif defined __AVX2__
#define LANES 4
#else
#define LANES 2
#endif

typedef uint64_t u64;
typedef u64 vec __attribute__((vector_size(8 * LANES), aligned(8), may_alias));
#define AT(words, i) (*(vec *)((words) + (i)))

static inline int any(vec v) {
#ifdef __AVX512F__
  return _mm512_test_epi64_mask((__m512i)v, (__m512i)v);
#elif defined __AVX2__
  return !_mm256_testz_si256((__m256i)v, (__m256i)v);
#else
  return (v[0] | v[1]) != 0;
#endif
}
static inline vec ones(vec v) {
#ifdef __AVX512VPOPCNTDQ__
  return (vec)_mm512_popcnt_epi64((__m512i)v);
#elif defined __AVX2__ && !defined __AVX512F__
  __m256i table = _mm256_broadcastsi128_si256(_mm_setr_epi8(0, 1, 1, 2, 1, 2, 2, 3, 1, 2, 2, 3, 2, 3, 3, 4));
  u64 low = 0x0f0f0f0f0f0f0f0f;
  __m256i bytes = _mm256_add_epi8(_mm256_shuffle_epi8(table, (__m256i)(v & low)), _mm256_shuffle_epi8(table, (__m256i)(v >> 4 & low)));
  return (vec)_mm256_sad_epu8(bytes, _mm256_setzero_si256());
#else
  for (int i = 0; i < LANES; i++) v[i] = __builtin_popcountll(v[i]);
  return v;
#endif
}
static inline vec most(vec a, vec b, vec c) { return (a & b) | (c & (a | b)); }
static u64 state = 1;
static u64 splitmix(void) {
  u64 z = state += 0x9e3779b97f4a7c15;
  z = (z ^ z >> 30) * 0xbf58476d1ce4e5b9;
  z = (z ^ z >> 27) * 0x94d049bb133111eb;
  return z ^ z >> 31;
}
static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(int argc, char **argv) {
  if (argc < 8) return 2;
  if (argc > 8) state = atol(argv[8]);
  int d = atoi(argv[1]), n = atoi(argv[3]), lit = argc > 9;
  long side = atol(argv[2]), row = side / 64, rows = d == 2 ? side : side * side, words = row * rows;
  double lam = atof(argv[4]), p = atof(argv[5]), cells = 64.0 * words;
  long burn_in = atof(argv[6]), steps = atof(argv[7]);
  int sparse = lam < 2e-3, sure = p == 1;
  double mean_gap = 1 / log1p(-lam), next = lam ? floor(log(((splitmix() >> 11) + 1) * 0x1p-53) * mean_gap) : INFINITY, start = 0;
  u64 digit[64][7], spikes = 0;
  for (int k = 0; k < 7; k++) {
    double chance = 1 - (sparse ? 1 : 1 - lam) * pow(1 - p, k);
    u64 fixed = chance >= 1 ? ~0ull : (u64)(chance * 0x1p64);
    for (int b = 0; b < 64; b++) digit[b][k] = -(fixed >> (63 - b) & 1);
  }
  u64 *planes[n - 1], *busy = calloc(words, 8), *hit = calloc(row, 8);
  for (int k = 0; k < n - 1; k++) planes[k] = (u64 *)calloc(words + 16, 8) + 8;
  for (long i = 0; lit && i < words; i++) busy[i] = planes[0][i] = splitmix() & splitmix() & splitmix();
  vec s0, s1, s2, s3;
  for (int i = 0; i < LANES; i++) s0[i] = splitmix(), s1[i] = splitmix(), s2[i] = splitmix(), s3[i] = splitmix();
  for (long t = 0; t < burn_in + steps; t++, next -= cells) {
    if (t == burn_in) spikes = 0, start = now();
    u64 *last = planes[t % (n - 1)], *oldest = planes[(t + 1) % (n - 1)], fired = 0;
    vec count = {0};
    for (long r = 0; r < rows; r++) {
      long base = r * row, y = d == 2 ? r : r % side;
      long up = (y ? -1 : side - 1) * row, down = (y < side - 1 ? 1 : 1 - side) * row;
      long front = (r >= side ? -side : rows - side) * row, back = (r < rows - side ? side : side - rows) * row;
      for (; sparse && next < (base + row) * 64; next += 1 + floor(log(((splitmix() >> 11) + 1) * 0x1p-53) * mean_gap))
        hit[(long)next / 64 - base] |= 1ull << (long)next % 64;
      for (long j = 0; j < row; j += LANES) {
        long i = base + j;
        vec c = AT(last, i), old = AT(oldest, i), before = AT(last, i - 1), after = AT(last, i + 1);
        if (j == 0) before[0] = last[base + row - 1];
        if (j == row - LANES) after[LANES - 1] = last[base];
        vec a = c << 1 | before >> 63, b = c >> 1 | after << 63, e = AT(last, i + up), f = AT(last, i + down), g = {0}, h = {0};
        if (d == 3) g = AT(last, i + front), h = AT(last, i + back);
        vec rest = ~(c | old);
        if (n > 3) rest = ~AT(busy, i);
        vec some = a | b | e | f | g | h, fire = AT(hit, j) & rest;
        AT(hit, j) = (vec){0};
        if (sure) fire |= some & rest;
        vec open = rest & ~fire;
        if (sparse) open &= some;
        if (any(open)) { /* count the spiking neighbours in three bit planes */
          vec u = a ^ b ^ e, v = f ^ g ^ h, cu = most(a, b, e), cv = most(f, g, h);
          vec b0 = u ^ v, b1 = cu ^ cv ^ (u & v), b2 = most(cu, cv, u & v);
          vec is[7] = {~some, b0 & ~b1 & ~b2, ~b0 & b1 & ~b2, b0 & b1, b2 & ~b0 & ~b1, b2 & b0, b2 & b1};
          for (int k = 0; k < 64 && any(open);)
            for (int end = k + 4; k < end; k++) {
              vec sum = s0 + s3, coin = (sum << 23 | sum >> 41) + s0, shifted = s1 << 17;
              s2 ^= s0, s3 ^= s1, s1 ^= s2, s0 ^= s3, s2 ^= shifted, s3 = s3 << 45 | s3 >> 19;
              u64 *bit = digit[k];
              vec heads = (is[0] & bit[0]) | (is[1] & bit[1]) | (is[2] & bit[2]) | (is[3] & bit[3]) | (is[4] & bit[4]);
              if (d == 3) heads |= (is[5] & bit[5]) | (is[6] & bit[6]);
              fire |= open & coin & heads;
              open &= ~coin;
            }
        }
        AT(oldest, i) = fire;
        if (n > 3) AT(busy, i) = ~rest ^ old ^ fire;
        count += ones(fire);
      }
    }
    for (int i = 0; i < LANES; i++) fired += count[i];
    spikes += fired;
    if (lit && !((t + 1) & t)) fprintf(stderr, "%ld %.6g\n", t + 1, fired / cells);
  }
  printf("%.9g %.4g\n", spikes / cells / steps, cells * steps / (now() - start));
}
