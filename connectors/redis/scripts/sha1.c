/* SHA-1, as FIPS 180-4 defines it. */
#include "redis/scripts/sha1.h"

static uint32_t rotate(uint32_t word, int bits)
{
    return word << bits | word >> (32 - bits);
}

/* The text is padded to `size` with a one bit, zeros, and its length in bits. */
static uint8_t padded_byte(tide_bytes text, size_t size, size_t index)
{
    if (index < text.size)
        return ((const uint8_t *)text.data)[index];
    if (index + 8 >= size)
        return (uint8_t)((uint64_t)text.size * 8 >> 8 * (size - 1 - index));
    return index == text.size ? 0x80 : 0;
}

static uint32_t mix(int round, uint32_t b, uint32_t c, uint32_t d)
{
    if (round < 20)
        return ((b & c) | (~b & d)) + 0x5A827999;
    if (round >= 40 && round < 60)
        return ((b & c) | (b & d) | (c & d)) + 0x8F1BBCDC;
    return (b ^ c ^ d) + (round < 40 ? 0x6ED9EBA1 : 0xCA62C1D6);
}

static void add_block(uint32_t hash[5], uint32_t words[80])
{
    uint32_t state[5];
    memcpy(state, hash, sizeof state);
    for (int i = 0; i < 80; i++) {
        if (i >= 16)
            words[i] = rotate(words[i - 3] ^ words[i - 8] ^ words[i - 14] ^ words[i - 16], 1);
        uint32_t next = rotate(state[0], 5) + mix(i, state[1], state[2], state[3]) + state[4] + words[i];
        state[4] = state[3];
        state[3] = state[2];
        state[2] = rotate(state[1], 30);
        state[1] = state[0];
        state[0] = next;
    }
    for (int i = 0; i < 5; i++)
        hash[i] += state[i];
}

void tide_redis_sha1(tide_bytes text, char hex[TIDE_REDIS_SHA1_SIZE])
{
    uint32_t hash[5] = {0x67452301, 0xEFCDAB89, 0x98BADCFE, 0x10325476, 0xC3D2E1F0};
    size_t size = (text.size + 8) / 64 * 64 + 64;
    for (size_t start = 0; start < size; start += 64) {
        uint32_t words[80] = {0};
        for (size_t i = 0; i < 64; i++)
            words[i / 4] = words[i / 4] << 8 | padded_byte(text, size, start + i);
        add_block(hash, words);
    }
    for (int i = 0; i < TIDE_REDIS_SHA1_SIZE; i++)
        hex[i] = "0123456789abcdef"[hash[i / 8] >> (28 - 4 * (i % 8)) & 15];
}
