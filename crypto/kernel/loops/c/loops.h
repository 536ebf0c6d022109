/* The inner loops of the compiled kernel. `compiled.py` calls them, and their twins in numpy say what they compute.
 *
 * A loop checks that the sizes of its arrays fit together, and returns false before it reaches outside one.
 * It branches and indexes on sizes, places and opened values alone. Secrets meet only arithmetic, masks and shifts.
 */
#ifndef SECURE_CSP_LOOPS_H
#define SECURE_CSP_LOOPS_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>
#include <string.h>

/* Words may lie anywhere in a message. */
#ifdef __GNUC__
#define UNALIGNED __attribute__((aligned(1), may_alias))
#else
#define UNALIGNED
#endif
typedef uint8_t u8;
typedef uint16_t UNALIGNED u16;
typedef uint32_t UNALIGNED u32;
typedef uint64_t UNALIGNED u64;
typedef size_t UNALIGNED place;

/* The loader picks the copy of a loop with the widest vectors that the processor has. */
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(ONE_COPY)
#define VECTORISED __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define VECTORISED
#endif

/* An array and its size in bytes; or no array, and a number from 0 to 2^31. */
typedef struct {
    void *data;
    size_t size;
} Argument;

/* Whether an array holds just so many rows of so many bytes. It cannot overflow. */
static inline bool holds(Argument array, size_t rows, size_t row_bytes) {
    return row_bytes ? array.size % row_bytes == 0 && array.size / row_bytes == rows : array.size == 0;
}

static inline bool is_words(Argument array, size_t word_bytes) {
    const bool is_a_size = word_bytes == 1 || word_bytes == 2 || word_bytes == 4 || word_bytes == 8;
    return is_a_size && !(array.size & (word_bytes - 1));
}

/* Runs BODY(word, wide) for words of that size. `wide` holds a word, and is not promoted to a signed type. */
#define WITH_WORDS(BODY, word_bytes)       \
    switch (word_bytes) {                  \
        case 1: BODY(u8, uint32_t) break;  \
        case 2: BODY(u16, uint32_t) break; \
        case 4: BODY(u32, uint32_t) break; \
        default: BODY(u64, uint64_t)       \
    }

static inline u8 parity(uint64_t word) {
    for (int shift = 32; shift; shift /= 2) word ^= word >> shift;
    return (u8)(word & 1);
}

/* Each loop with its arguments: `w` is an array that it writes, `r` one that it reads, and `n` a number. */
#define EACH_LOOP(LOOP)             \
    LOOP(xor_runs, "wrrn")          \
    LOOP(and_gates, "wrrrrr")       \
    LOOP(at_offsets, "wrrrnn")      \
    LOOP(xor_of_rows, "wrr")        \
    LOOP(scaled, "wrrn")            \
    LOOP(transpose, "wr")           \
    LOOP(bit_triples, "wwrrrrr")    \
    LOOP(row_triples, "wwrrrrn")    \
    LOOP(thermometers, "wrnnn")     \
    LOOP(digit_code, "wrrnnn")      \
    LOOP(borrow_tables, "wr")       \
    LOOP(borrow, "wrr")             \
    LOOP(matmul, "wrrnnnn")         \
    LOOP(running_sums, "wrn")       \
    LOOP(times_vector, "wrrn")      \
    LOOP(vector_times, "wrrn")      \
    LOOP(elementwise, "wrrnn")      \
    LOOP(convert, "wrnn")           \
    LOOP(gather, "wrrn")            \
    LOOP(pack, "wr")                \
    LOOP(unpack, "wr")              \
    LOOP(has_aes, "w")              \
    LOOP(correction_words, "wrrrn") \
    LOOP(evaluate_trees, "wrrrrn")

#define DECLARE(name, kinds) bool name(const Argument *given);
EACH_LOOP(DECLARE)
#undef DECLARE

#endif
