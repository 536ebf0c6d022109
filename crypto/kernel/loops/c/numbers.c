/* Comparisons, sums and products of words. `digits.py` explains the comparison. */
#include "loops.h"

enum { MOST_DIGITS = 6 };

/* A number of `bits` bits, cut into digits that each have a table with a bit for every value. */
typedef struct {
    size_t word_bytes, bits, digit_bits, length, table_bytes;
} Split;

/* From three numbers: the bytes of a word, its bits that count, and those of a digit. Length 0 if they are wrong. */
static Split split_of(const Argument *given) {
    Split split = {given[0].size, given[1].size, given[2].size, 0, 0};
    if (split.digit_bits < 3 || split.digit_bits > 6 || split.bits > MOST_DIGITS * split.digit_bits) return split;
    if ((split.word_bytes != 4 && split.word_bytes != 8) || split.bits > 8 * split.word_bytes) return split;
    split.length = (split.bits + split.digit_bits - 1) / split.digit_bits;
    split.table_bytes = (size_t)1 << (split.digit_bits - 3);
    return split;
}

static unsigned digit_mask(Split split, size_t digit) {
    const size_t left = split.bits - digit * split.digit_bits;
    return (1u << (left < split.digit_bits ? left : split.digit_bits)) - 1;
}

/* Runs BODY(word, table, wide) with the types that the split calls for. `wide` holds a table and is quick to shift. */
#define WITH_TABLES(BODY, word)                   \
    switch (split.table_bytes) {                  \
        case 1: BODY(word, u8, uint32_t); break;  \
        case 2: BODY(word, u16, uint32_t); break; \
        case 4: BODY(word, u32, uint32_t); break; \
        default: BODY(word, u64, uint64_t);       \
    }
#define WITH_TYPES(BODY)         \
    if (split.word_bytes == 4) { \
        WITH_TABLES(BODY, u32)   \
    } else {                     \
        WITH_TABLES(BODY, u64)   \
    }

#define THERMOMETERS(word, table, wide)                                         \
    for (size_t k = 0; k < count; k++) {                                        \
        const wide value = (wide)(((const word *)numbers)[k] >> shift) & mask;  \
        ((table *)tables)[digit * count + k] = (table)(((wide)2 << value) - 1); \
    }

VECTORISED bool thermometers(const Argument *given) {
    const Split split = split_of(given + 2);
    if (!split.length) return false;
    const size_t count = given[1].size / split.word_bytes;
    if (!holds(given[0], count, split.length * split.table_bytes)) return false;
    void *restrict tables = given[0].data;
    const void *restrict numbers = given[1].data;
    for (size_t digit = 0; digit < split.length; digit++) {
        const unsigned mask = digit_mask(split, digit), shift = (unsigned)(digit * split.digit_bits);
        WITH_TYPES(THERMOMETERS)
    }
    return true;
}

#define DIGIT_CODE(word, table, wide)                                                    \
    for (size_t k = 0; k < count; k++) {                                                 \
        const wide value = (wide)(((const word *)numbers)[k] >> shift) & mask;           \
        const wide pair = (wide)((const table *)tables)[digit * count + k] >> value & 3; \
        codes[k] |= (uint16_t)(pair << 2 * (unsigned)digit);                             \
    }

VECTORISED bool digit_code(const Argument *given) {
    const Split split = split_of(given + 3);
    const size_t count = given[0].size / 2;
    if (!split.length || !holds(given[2], count, split.word_bytes)) return false;
    if (!holds(given[1], count, split.length * split.table_bytes)) return false;
    u16 *restrict codes = given[0].data;
    const void *restrict tables = given[1].data, *restrict numbers = given[2].data;
    memset(codes, 0, given[0].size);
    for (size_t digit = 0; digit < split.length; digit++) {
        const unsigned mask = digit_mask(split, digit), shift = (unsigned)(digit * split.digit_bits);
        WITH_TYPES(DIGIT_CODE)
    }
    return true;
}

typedef struct {
    uint32_t table, one_hot;
} Halves;

/* What the reference looks up is worked out here, since a mask must not be an index. */
static inline Halves halves_of(uint32_t code) {
    static const uint32_t places_with_bit[] = {0xAAAAAAAA, 0xCCCCCCCC, 0xF0F0F0F0, 0xFF00FF00, 0xFFFF0000};
    Halves halves = {0 - (code >> 1 & 1), UINT32_MAX};
    for (unsigned digit = 1; digit < MOST_DIGITS; digit++) {
        const uint32_t less = 0 - (code >> (2 * digit + 1) & 1), own = (0 - (code >> 2 * digit & 1)) ^ less;
        const uint32_t differs = own ^ places_with_bit[digit - 1];
        halves.table = less ^ (differs & halves.table);
        halves.one_hot &= ~differs;
    }
    return halves;
}

VECTORISED bool borrow_tables(const Argument *given) {
    const size_t count = given[1].size / 2;
    if (!holds(given[0], count, 8)) return false;
    u64 *restrict tables = given[0].data;
    const u16 *restrict masks = given[1].data;
    for (size_t k = 0; k < count; k++) {
        const Halves halves = halves_of(masks[k]);
        tables[k] = halves.one_hot | (uint64_t)halves.table << 32;
    }
    return true;
}

VECTORISED bool borrow(const Argument *given) {
    const size_t count = given[0].size;
    if (!holds(given[1], count, 8) || !holds(given[2], count, 2)) return false;
    u8 *restrict borrows = given[0].data;
    const u32 *restrict tables = given[1].data;
    const u16 *restrict codes = given[2].data;
    for (size_t k = 0; k < count; k++) {
        const Halves halves = halves_of(codes[k]);
        uint32_t terms = (tables[2 * k] & halves.table) ^ (tables[2 * k + 1] & halves.one_hot);
        terms ^= terms >> 16, terms ^= terms >> 8, terms ^= terms >> 4, terms ^= terms >> 2;
        borrows[k] = (u8)((terms ^ terms >> 1) & 1);
    }
    return true;
}

enum { VECTOR_BYTES = 64, AT_ONCE = 4 };

/* The sums for AT_ONCE rows and a vector of columns stay in registers. */
#define MATMUL(word, plain)                                                                                  \
    for (size_t top = 0; top < height; top += AT_ONCE) {                                                     \
        const word *rows[AT_ONCE];                                                                           \
        for (size_t k = 0; k < AT_ONCE; k++) {                                                               \
            rows[k] = (const word *)given[1].data + (top + k < height ? top + k : top) * inner;              \
        }                                                                                                    \
        for (size_t left = 0; left < width; left += VECTOR_BYTES / sizeof(word)) {                           \
            plain sums[AT_ONCE][VECTOR_BYTES / sizeof(word)] = {{0}};                                        \
            for (size_t i = 0; i < inner; i++) {                                                             \
                const word *line = (const word *)given[2].data + i * width + left;                           \
                for (size_t k = 0; k < AT_ONCE; k++) {                                                       \
                    const plain factor = rows[k][i];                                                         \
                    _Pragma("GCC unroll 1")                                                                  \
                    for (size_t j = 0; j < VECTOR_BYTES / sizeof(word); j++) sums[k][j] += factor * line[j]; \
                }                                                                                            \
            }                                                                                                \
            for (size_t k = 0; k < AT_ONCE && top + k < height; k++) {                                       \
                memcpy((word *)given[0].data + (top + k) * width + left, sums[k], VECTOR_BYTES);             \
            }                                                                                                \
        }                                                                                                    \
    }

/* The rows of the second matrix fill whole vectors. */
VECTORISED bool matmul(const Argument *given) {
    const size_t word_bytes = given[3].size, height = given[4].size, inner = given[5].size, width = given[6].size;
    if ((word_bytes != 4 && word_bytes != 8) || width % (VECTOR_BYTES / word_bytes)) return false;
    if (!inner || !width || !holds(given[0], height, width * word_bytes)) return false;
    if (!holds(given[1], height, inner * word_bytes) || !holds(given[2], inner, width * word_bytes)) return false;
    if (word_bytes == 4) {
        MATMUL(u32, uint32_t)
    } else {
        MATMUL(u64, uint64_t)
    }
    return true;
}

#define RUNNING_SUMS(word, wide)                                                                            \
    {                                                                                                       \
        wide sum = ((word *)sums)[0] = 0;                                                                   \
        for (size_t k = 0; k < count; k++) ((word *)sums)[k + 1] = (word)(sum += ((const word *)words)[k]); \
    }

bool running_sums(const Argument *given) {
    const size_t word_bytes = given[2].size;
    if (!is_words(given[1], word_bytes) || given[0].size != given[1].size + word_bytes) return false;
    const size_t count = given[1].size / word_bytes;
    void *restrict sums = given[0].data;
    const void *restrict words = given[1].data;
    WITH_WORDS(RUNNING_SUMS, word_bytes)
    return true;
}

#define TIMES_VECTOR(word, wide)                                                            \
    for (size_t i = 0; i < height; i++) {                                                   \
        const word *row = (const word *)matrix + i * width;                                 \
        wide sum = 0;                                                                       \
        for (size_t j = 0; j < width; j++) sum += (wide)row[j] * ((const word *)vector)[j]; \
        ((word *)sums)[i] = (word)sum;                                                      \
    }

VECTORISED bool times_vector(const Argument *given) {
    const size_t word_bytes = given[3].size;
    if (!is_words(given[0], word_bytes) || !is_words(given[2], word_bytes)) return false;
    const size_t height = given[0].size / word_bytes, width = given[2].size / word_bytes;
    if (!holds(given[1], height, given[2].size)) return false;
    void *restrict sums = given[0].data;
    const void *restrict matrix = given[1].data, *restrict vector = given[2].data;
    WITH_WORDS(TIMES_VECTOR, word_bytes)
    return true;
}

#define VECTOR_TIMES(word, wide)                                                                            \
    for (size_t i = 0; i < height; i++) {                                                                   \
        const word *row = (const word *)matrix + i * width;                                                 \
        const wide factor = ((const word *)vector)[i];                                                      \
        for (size_t j = 0; j < width; j++) ((word *)sums)[j] = (word)(((word *)sums)[j] + factor * row[j]); \
    }

VECTORISED bool vector_times(const Argument *given) {
    const size_t word_bytes = given[3].size;
    if (!is_words(given[0], word_bytes) || !is_words(given[2], word_bytes)) return false;
    const size_t height = given[2].size / word_bytes, width = given[0].size / word_bytes;
    if (!holds(given[1], height, given[0].size)) return false;
    void *restrict sums = given[0].data;
    const void *restrict matrix = given[1].data, *restrict vector = given[2].data;
    memset(sums, 0, given[0].size);
    WITH_WORDS(VECTOR_TIMES, word_bytes)
    return true;
}
