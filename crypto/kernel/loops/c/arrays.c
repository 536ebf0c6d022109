/* What numpy does to arrays of unsigned words, for a tape. `tape/traced.py` says which loop stands for which call. */
#include "loops.h"

enum { ADD, SUBTRACT, MULTIPLY, AND, OR, XOR, LEFT_SHIFT, RIGHT_SHIFT, OPERATIONS };

#define EACH(word, wide, result)                                                \
    for (size_t k = 0; k < length / sizeof(word); k++) {                        \
        const wide a = ((const word *)lefts)[k], b = ((const word *)rights)[k]; \
        ((word *)results)[k] = (word)(result);                                  \
    }                                                                           \
    break;

/* As in numpy, a shift by the whole word or more gives 0. */
#define SHIFTED(word, wide, by) (a by(b & (8 * sizeof(word) - 1))) & (0 - (wide)(b < 8 * sizeof(word)))

#define OPERATE(word, wide)                                        \
    switch (operation) {                                           \
        case ADD: EACH(word, wide, a + b)                          \
        case SUBTRACT: EACH(word, wide, a - b)                     \
        case MULTIPLY: EACH(word, wide, a * b)                     \
        case AND: EACH(word, wide, a & b)                          \
        case OR: EACH(word, wide, a | b)                           \
        case XOR: EACH(word, wide, a ^ b)                          \
        case LEFT_SHIFT: EACH(word, wide, SHIFTED(word, wide, <<)) \
        default: EACH(word, wide, SHIFTED(word, wide, >>))         \
    }

static size_t least(size_t a, size_t b) { return a < b ? a : b; }

/* An operand that is shorter than the result is read round and round. */
VECTORISED bool elementwise(const Argument *given) {
    const size_t size = given[0].size, operation = given[3].size, word_bytes = given[4].size;
    if (operation >= OPERATIONS || !is_words(given[0], word_bytes)) return false;
    if (!is_words(given[1], word_bytes) || !is_words(given[2], word_bytes)) return false;
    if (size && !(given[1].size && given[2].size)) return false;
    for (size_t done = 0, left = 0, right = 0; done < size;) {
        const size_t length = least(size - done, least(given[1].size - left, given[2].size - right));
        void *restrict results = (u8 *)given[0].data + done;
        const void *lefts = (const u8 *)given[1].data + left, *rights = (const u8 *)given[2].data + right;
        WITH_WORDS(OPERATE, word_bytes)
        done += length;
        left = left + length < given[1].size ? left + length : 0;
        right = right + length < given[2].size ? right + length : 0;
    }
    return true;
}

#define CONVERT(word, from) \
    for (size_t k = 0; k < count; k++) ((word *)results)[k] = (word)((const from *)words)[k];

#define CONVERT_TO(word, wide)            \
    switch (given[3].size) {              \
        case 1: CONVERT(word, u8) break;  \
        case 2: CONVERT(word, u16) break; \
        case 4: CONVERT(word, u32) break; \
        default: CONVERT(word, u64)       \
    }

VECTORISED bool convert(const Argument *given) {
    if (!is_words(given[0], given[2].size) || !is_words(given[1], given[3].size)) return false;
    const size_t count = given[0].size / given[2].size;
    if (!holds(given[1], count, given[3].size)) return false;
    void *restrict results = given[0].data;
    const void *restrict words = given[1].data;
    WITH_WORDS(CONVERT_TO, given[2].size)
    return true;
}

#define GATHER(word, wide) \
    _Pragma("GCC unroll 4") for (size_t k = 0; k < count; k++) ((word *)results)[k] = ((const word *)words)[places[k]];

VECTORISED bool gather(const Argument *given) {
    const size_t word_bytes = given[3].size, count = given[2].size / 4;
    if (!is_words(given[1], word_bytes) || !holds(given[0], count, word_bytes)) return false;
    void *restrict results = given[0].data;
    const void *restrict words = given[1].data;
    const u32 *restrict places = given[2].data;
    uint32_t last = 0;
    for (size_t k = 0; k < count; k++) last = places[k] > last ? places[k] : last;
    if (count && last >= given[1].size / word_bytes) return false;
    WITH_WORDS(GATHER, word_bytes)
    return true;
}

static const uint64_t LOWEST_BITS = 0x0101010101010101, OTHER_BITS = 0x7F7F7F7F7F7F7F7F;

/* 1 in each byte that is not 0. */
static inline uint64_t nonzero(uint64_t bytes) {
    return (((bytes & OTHER_BITS) + OTHER_BITS) | bytes) >> 7 & LOWEST_BITS;
}

VECTORISED bool pack(const Argument *given) {
    if (!holds(given[1], given[0].size, 8)) return false;
    u8 *restrict packed = given[0].data;
    const u64 *restrict bits = given[1].data;
    const size_t count = given[0].size;
    for (size_t k = 0; k < count; k++) packed[k] = (u8)(nonzero(bits[k]) * 0x0102040810204080 >> 56);
    return true;
}

VECTORISED bool unpack(const Argument *given) {
    if (!holds(given[0], given[1].size, 8)) return false;
    u64 *restrict bits = given[0].data;
    const u8 *restrict packed = given[1].data;
    const size_t count = given[1].size;
    for (size_t k = 0; k < count; k++) bits[k] = nonzero(packed[k] * LOWEST_BITS & 0x8040201008040201);
    return true;
}
