/* The trees of `trees.py`, on the AES instructions of x86-64. Elsewhere `has_aes` says no, and the reference serves. */
#include "loops.h"

#if defined(__x86_64__) && defined(__GNUC__)
#include <immintrin.h>

#define WITH_AES __attribute__((target("aes")))
#define EACH_TREE _Pragma("GCC unroll 8") for (size_t t = 0; t < AT_ONCE; t++)
enum { ROUNDS = 10, AT_ONCE = 8, BLOCK_BYTES = 16, MOST_LEVELS = 64 };
typedef __m128i Block;

static bool is_supported(void) { return __builtin_cpu_supports("aes"); }

static inline Block load(Argument blocks, size_t k) { return _mm_loadu_si128((const __m128i_u *)blocks.data + k); }
static inline void store(Argument blocks, size_t k, Block x) { _mm_storeu_si128((__m128i_u *)blocks.data + k, x); }

/* All ones or all zeros, by the lowest bit. */
static inline Block if_odd(Block block) { return _mm_shuffle_epi32(_mm_srai_epi32(_mm_slli_epi32(block, 31), 31), 0); }
static inline Block if_set(uint64_t number, size_t bit) { return _mm_set1_epi64x(-(long long)(number >> bit & 1)); }

static inline Block next_key(Block key, Block assist) {
    key ^= _mm_slli_si128(key, 4);
    return key ^ _mm_slli_si128(key, 8) ^ _mm_shuffle_epi32(assist, 0xFF);
}

/* AES-128's key expansion (FIPS 197, section 5.2). */
WITH_AES static void expand(Block key, Block *keys) {
#define ROUND(k, constant) keys[k] = next_key(keys[k - 1], _mm_aeskeygenassist_si128(keys[k - 1], constant))
    keys[0] = key;
    ROUND(1, 0x01), ROUND(2, 0x02), ROUND(3, 0x04), ROUND(4, 0x08), ROUND(5, 0x10);
    ROUND(6, 0x20), ROUND(7, 0x40), ROUND(8, 0x80), ROUND(9, 0x1B), ROUND(10, 0x36);
}

WITH_AES static inline void permute(const Block *restrict keys, Block *restrict x) {
    EACH_TREE x[t] ^= keys[0];
    for (size_t round = 1; round < ROUNDS; round++) EACH_TREE x[t] = _mm_aesenc_si128(x[t], keys[round]);
    EACH_TREE x[t] = _mm_aesenclast_si128(x[t], keys[ROUNDS]);
}

/* The hash of `hashing.py`, in place. A tweak is the tree's number and the level. */
WITH_AES static inline void hash(const Block *restrict keys, Block *restrict x, size_t first, size_t level) {
    Block permuted[AT_ONCE];
    permute(keys, x);
    EACH_TREE permuted[t] = x[t], x[t] ^= _mm_set_epi64x((long long)level, (long long)(first + t));
    permute(keys, x);
    EACH_TREE x[t] ^= permuted[t];
}

WITH_AES bool correction_words(const Argument *given) {
    const size_t count = given[3].size / 8, levels = given[4].size;
    if (!is_supported() || given[1].size != BLOCK_BYTES || given[2].size != 2 * BLOCK_BYTES) return false;
    if (levels > MOST_LEVELS || !holds(given[0], count, levels * BLOCK_BYTES)) return false;
    const u64 *points = given[3].data;
    const Block root = load(given[2], 0), offset = root ^ load(given[2], 1);
    Block keys[ROUNDS + 1], node[AT_ONCE], ours[AT_ONCE], theirs[AT_ONCE];
    expand(load(given[1], 0), keys);
    for (size_t first = 0; first < count; first += AT_ONCE) {
        EACH_TREE node[t] = root;
        for (size_t level = 0; level < levels; level++) {
            EACH_TREE ours[t] = node[t], theirs[t] = node[t] ^ offset;
            hash(keys, ours, first, level), hash(keys, theirs, first, level);
            EACH_TREE if (first + t < count) {
                const Block goes_right = if_set(points[first + t], levels - 1 - level);
                const Block word = ours[t] ^ theirs[t] ^ (offset & ~goes_right);
                store(given[0], level * count + first + t, word);
                node[t] = ours[t] ^ (word & if_odd(node[t])) ^ (node[t] & goes_right);
            }
        }
    }
    return true;
}

WITH_AES bool evaluate_trees(const Argument *given) {
    const size_t count = given[4].size / 8, levels = given[5].size;
    if (!is_supported() || given[1].size != BLOCK_BYTES || given[2].size != BLOCK_BYTES) return false;
    if (!holds(given[0], count, 2 * BLOCK_BYTES)) return false;
    if (levels > MOST_LEVELS || !holds(given[3], count, levels * BLOCK_BYTES)) return false;
    const u64 *places = given[4].data;
    Block keys[ROUNDS + 1], node[AT_ONCE], is_less[AT_ONCE], left[AT_ONCE];
    expand(load(given[1], 0), keys);
    for (size_t first = 0; first < count; first += AT_ONCE) {
        EACH_TREE node[t] = load(given[2], 0), is_less[t] = _mm_setzero_si128();
        for (size_t level = 0; level < levels; level++) {
            EACH_TREE left[t] = node[t];
            hash(keys, left, first, level);
            EACH_TREE if (first + t < count) {
                const Block goes_right = if_set(places[first + t], levels - 1 - level);
                left[t] ^= load(given[3], level * count + first + t) & if_odd(node[t]);
                is_less[t] ^= (left[t] ^ node[t]) & ~goes_right;
                node[t] = left[t] ^ (node[t] & goes_right);
            }
        }
        EACH_TREE if (first + t < count) {
            store(given[0], first + t, node[t]), store(given[0], count + first + t, is_less[t]);
        }
    }
    return true;
}

#else
static bool is_supported(void) { return false; }
bool correction_words(const Argument *given) { return (void)given, false; }
bool evaluate_trees(const Argument *given) { return (void)given, false; }
#endif

bool has_aes(const Argument *given) {
    if (given[0].size != 1) return false;
    *(u8 *)given[0].data = is_supported();
    return true;
}
