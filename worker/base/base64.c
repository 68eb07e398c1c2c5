/* Base64. */
#include "base/base64.h"

void tide_base64_encode(tide_bytes bytes, char *text)
{
    static const char alphabet[] = "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    const unsigned char *data = bytes.data;
    for (size_t at = 0; at < bytes.size; at += 3, text += 4) {
        size_t left = bytes.size - at;
        uint32_t group = (uint32_t)data[at] << 16 | (left > 1 ? (uint32_t)data[at + 1] << 8 : 0) |
                         (left > 2 ? data[at + 2] : 0U);
        text[0] = alphabet[group >> 18];
        text[1] = alphabet[group >> 12 & 63];
        text[2] = (char)(left > 1 ? alphabet[group >> 6 & 63] : '=');
        text[3] = (char)(left > 2 ? alphabet[group & 63] : '=');
    }
}

static int sextet(char letter)
{
    if (letter >= 'A' && letter <= 'Z')
        return letter - 'A';
    if (letter >= 'a' && letter <= 'z')
        return letter - 'a' + 26;
    if (letter >= '0' && letter <= '9')
        return letter - '0' + 52;
    if (letter == '+' || letter == '-')
        return 62;
    return letter == '/' || letter == '_' ? 63 : -1;
}

bool tide_base64_decode(tide_bytes text, unsigned char *bytes, size_t *size)
{
    const char *letters = text.data;
    size_t length = text.size;
    while (text.size % 4 == 0 && length > 0 && text.size - length < 2 && letters[length - 1] == '=')
        length--;

    uint32_t bits = 0;
    unsigned bit_count = 0;
    *size = 0;
    for (size_t at = 0; at < length; at++) {
        int value = sextet(letters[at]);
        if (value < 0)
            return false;
        bits = bits << 6 | (uint32_t)value;
        bit_count += 6;
        if (bit_count >= 8) {
            bit_count -= 8;
            bytes[(*size)++] = (unsigned char)(bits >> bit_count);
            bits &= (1U << bit_count) - 1;
        }
    }
    return bit_count < 6 && bits == 0;
}
