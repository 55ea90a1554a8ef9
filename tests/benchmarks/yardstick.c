/* Speed yardstick: one core, ring, one bit per cell and plane, a whole vector of cells per operation.
 * It has none of the product's duties (rank-independent stream, error bars, files).
 *   cc -O3 -march=native yardstick.c -o yardstick -lm
 *   ./yardstick L n lambda p q burn_in steps [seed]      prints: F  cell_updates_per_second
 * L is rounded down to a multiple of 512. The rate covers the measured steps only.
 * Each character on stdin then starts another lap of that many steps, which prints another line. */
#include <math.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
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
static u64 fixed(double x) { return x >= 1 ? ~0ull : (u64)(x * 0x1p64); }

int main(int argc, char **argv) {
  if (argc < 8) return 2;
  if (argc > 8) state = atol(argv[8]);
  long words = (long)atof(argv[1]) / 512 * 8, cells = words * 64;
  int n = atoi(argv[2]);
  double lam = atof(argv[3]), p = atof(argv[4]), q = atof(argv[5]);
  long burn_in = atof(argv[6]), steps = atof(argv[7]);
  int sparse = lam < 2e-3, sure = p == 1 && q == 1; /* sparse: jump from stimulus to stimulus */
  double dense_lam = sparse ? 0 : lam, mean_gap = 1 / log1p(-lam), start = 0;
  u64 chance[3] = {fixed(dense_lam), fixed(1 - (1 - dense_lam) * (1 - p)), fixed(1 - (1 - dense_lam) * (1 - q))};
  u64 digit[3][64], spikes = 0;
  for (int k = 0; k < 3; k++)
    for (int d = 0; d < 64; d++) digit[k][d] = -((chance[k] ^ (k ? chance[0] : 0)) >> (63 - d) & 1);
  u64 *planes[n - 1], *busy = calloc(words, 8); /* planes: who spiked in each of the last n-1 steps */
  for (int k = 0; k < n - 1; k++) planes[k] = (u64 *)calloc(words + 16, 8) + 8;
  vec s0, s1, s2, s3;
  for (int i = 0; i < LANES; i++) s0[i] = splitmix(), s1[i] = splitmix(), s2[i] = splitmix(), s3[i] = splitmix();
  enum { TILE = 512 };
  u64 hit[TILE] = {0};
  double next = 0;
  for (long t = 0;; t++, next -= cells) {
    if (t >= burn_in && (t - burn_in) % steps == 0) {
      if (t > burn_in) {
        printf("%.9g %.4g\n", (double)spikes / cells / steps, (double)cells * steps / (now() - start));
        if (fflush(stdout) || getchar() == EOF) return 0;
      }
      spikes = 0, start = now();
    }
    u64 *last = planes[t % (n - 1)], *oldest = planes[(t + 1) % (n - 1)];
    last[-1] = last[words - 1], last[words] = last[0];
    vec count = {0};
    for (long base = 0; base < words; base += TILE) {
      long size = words - base < TILE ? words - base : TILE;
      for (; sparse && next < (base + size) * 64; next += 1 + floor(log(((splitmix() >> 11) + 1) * 0x1p-53) * mean_gap))
        hit[(long)next / 64 - base] |= 1ull << (long)next % 64;
      for (long j = 0; j < size; j += LANES) {
        long i = base + j;
        vec c = *(vec *)(last + i), old = *(vec *)(oldest + i);
        vec left = c << 1 | *(vec *)(last + i - 1) >> 63, right = c >> 1 | *(vec *)(last + i + 1) << 63;
        vec rest = ~(c | old);
        if (n > 3) rest = ~*(vec *)(busy + i);
        vec fire = *(vec *)(hit + j) & rest, one = left ^ right, two = left & right;
        *(vec *)(hit + j) = (vec){0};
        if (sure) fire |= (left | right) & rest;
        vec open = rest & ~fire;
        if (sparse) open &= left | right;
        for (int d = 0; d < 64 && any(open);) /* compare a uniform number with the chance, digit by digit */
          for (int end = d + 4; d < end; d++) {
            vec sum = s0 + s3, coin = (sum << 23 | sum >> 41) + s0, shifted = s1 << 17;
            s2 ^= s0, s3 ^= s1, s1 ^= s2, s0 ^= s3, s2 ^= shifted, s3 = s3 << 45 | s3 >> 19;
            fire |= open & coin & (digit[0][d] ^ (one & digit[1][d]) ^ (two & digit[2][d]));
            open &= ~coin;
          }
        *(vec *)(oldest + i) = fire;
        if (n > 3) *(vec *)(busy + i) = ~rest ^ old ^ fire;
        count += ones(fire);
      }
    }
    for (int i = 0; i < LANES; i++) spikes += count[i];
  }
}
